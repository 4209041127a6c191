// Leaks as C++ programs do. The comments at the ends of lines are read as those of planted.c are.
#include <cstdio>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#define APART __attribute__((noinline))

namespace shop
{

struct alignas(128) Aligned {
    char bytes[128];
};

struct Partner {
    std::shared_ptr<Partner> other;
};

static void drop(const void *block)
{
    asm volatile("" : : "r"(block) : "memory");
}

template <typename Item> struct Shelf {
    APART static void stock(int count)
    {
        for (int i = 0; i < count; i++)
            drop(new Item[10]()); // direct 25 1000
    }
};

APART static void lose_containers(int count)
{
    for (int i = 0; i < count; i++) {
        auto *names = new std::vector<std::string>; // direct 12 288
        names->assign(3, std::string(100, 'x'));
        drop(names);
        auto *prices = new std::map<int, int>; // direct 12 576
        for (int key = 0; key < 5; key++)
            (*prices)[key] = key;
        drop(prices);
        drop(new Aligned); // direct 12 1536
    }
}

APART static void lose_partners(int count)
{
    for (int i = 0; i < count; i++) {
        auto first = std::make_shared<Partner>();
        first->other = std::make_shared<Partner>();
        first->other->other = first;
    }
}

APART static void lose_by_throwing()
{
    drop(new long(7)); // direct 1 8
    throw std::runtime_error("the block is never deleted");
}

} // namespace shop

int main(int argc, char ** /*arguments*/)
{
    static const std::vector<std::string> destroyed_at_exit(10, std::string(50, 'y'));
    static auto *const never_destroyed = new std::string(50, 'z');
    try {
        shop::lose_by_throwing();
    } catch (const std::exception &) {
        std::puts("planted");
    }
    shop::lose_partners(8 * argc);
    shop::lose_containers(12 * argc);
    shop::Shelf<int>::stock(25 * argc);
    return never_destroyed->size() == destroyed_at_exit[0].size() ? 0 : 1;
}
