/* Lenient parsers for words, numbers and quantities with units. */
#include "alloc/sys/parse.h"

#include <string.h>

#include "alloc/sys/base.h"

/* Besides ASCII's: the no-break spaces and the byte-order mark that come with pasted text. */
static const char blanks[][4] = {" ", "\t", "\r", "\n", "\u00a0", "\u202f", "\ufeff"};

static const struct {
    char open[4], close[4];
} quotes[] = {{"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};

/* Exactly digits * 10^exponent. */
typedef struct {
    uint64_t digits;
    int exponent;
} decimal;

/* Keeps every decimal inside the range of a double. */
enum { EXPONENT_LIMIT = 280 };

static void advance(text_span *text, size_t length)
{
    text->start += length;
    text->length -= length;
}

/* Takes a lower-case prefix from the text, whatever its case there. */
static bool take(text_span *text, const char *prefix)
{
    size_t length = strlen(prefix);
    if (length > text->length)
        return false;
    for (size_t i = 0; i < length; i++) {
        char c = text->start[i];
        if ((c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c) != prefix[i])
            return false;
    }
    advance(text, length);
    return true;
}

static bool take_last(text_span *text, const char *suffix)
{
    size_t length = strlen(suffix);
    if (length > text->length || memcmp(text->start + text->length - length, suffix, length) != 0)
        return false;
    text->length -= length;
    return true;
}

static bool equals(text_span text, const char *word)
{
    return take(&text, word) && text.length == 0;
}

static bool take_blank(text_span *text)
{
    for (size_t i = 0; i < COUNT_OF(blanks); i++)
        if (take(text, blanks[i]) || take_last(text, blanks[i]))
            return true;
    return false;
}

static bool take_quotes(text_span *text)
{
    for (size_t i = 0; i < COUNT_OF(quotes); i++) {
        text_span inside = *text;
        if (take(&inside, quotes[i].open) && take_last(&inside, quotes[i].close)) {
            *text = inside;
            return true;
        }
    }
    return false;
}

text_span parse_trim(const char *text)
{
    text_span rest = {text ? text : "", text ? strlen(text) : 0};
    while (take_blank(&rest) || take_quotes(&rest))
        continue;
    return rest;
}

bool parse_is_word(const char *text, const char *word)
{
    return equals(parse_trim(text), word);
}

bool parse_boolean(const char *text, bool *result)
{
    static const char no_yes[][6] = {"0", "1", "off", "on", "no", "yes", "false", "true", "n", "y"};
    for (size_t i = 0; i < COUNT_OF(no_yes); i++) {
        if (parse_is_word(text, no_yes[i])) {
            *result = i % 2;
            return true;
        }
    }
    return false;
}

static text_span take_digits(text_span *text)
{
    text_span digits = {text->start, 0};
    for (; text->length > 0 && *text->start >= '0' && *text->start <= '9'; advance(text, 1))
        digits.length++;
    return digits;
}

/* Appends as many digits as fit, and gives their number. */
static size_t append_digits(uint64_t *value, text_span digits)
{
    size_t count = 0;
    for (; count < digits.length; count++) {
        unsigned digit = digits.start[count] - '0';
        if (*value > (UINT64_MAX - digit) / 10)
            break;
        *value = *value * 10 + digit;
    }
    return count;
}

static bool take_exponent(text_span *text, int *exponent)
{
    if (!take(text, "e"))
        return true;
    bool negative = !take(text, "+") && take(text, "-");
    uint64_t size = 0;
    if (append_digits(&size, take_digits(text)) == 0 || size > EXPONENT_LIMIT)
        return false;
    *exponent += negative ? -(int)size : (int)size;
    return true;
}

static bool take_decimal(text_span *text, decimal *number)
{
    take(text, "+");
    text_span whole = take_digits(text);
    bool comma = take(text, ",");
    text_span fraction = comma || take(text, ".") ? take_digits(text) : (text_span){"", 0};
    if (whole.length + fraction.length == 0)
        return false;
    if (comma && (fraction.length == 0 || fraction.length == 3))
        return false; /* a list, or perhaps thousands */

    *number = (decimal){0};
    if (append_digits(&number->digits, whole) < whole.length)
        return false;
    number->exponent = -(int)append_digits(&number->digits, fraction);
    return take_exponent(text, &number->exponent);
}

bool parse_number(const char *text, double *result)
{
    text_span rest = parse_trim(text);
    decimal number;
    if (!take_decimal(&rest, &number) || rest.length > 0 || number.exponent < -EXPONENT_LIMIT)
        return false;
    double power = 1;
    for (int i = __builtin_abs(number.exponent); i > 0; i--)
        power *= 10;
    *result = number.exponent < 0 ? (double)number.digits / power : (double)number.digits * power;
    return true;
}

/* Multiplies without the rounding of a double. Only a fraction of a larger unit may round down,
 * and never to zero, which means "none" in most settings. */
static bool scale(decimal number, uint64_t unit, uint64_t *result)
{
    unsigned __int128 value = (unsigned __int128)number.digits * unit;
    bool rounded = false;
    for (; number.exponent < 0; number.exponent++, value /= 10)
        rounded |= value % 10 != 0;
    for (; number.exponent > 0 && value <= UINT64_MAX; number.exponent--)
        value *= 10;
    if (value > UINT64_MAX || (rounded && (unit == 1 || value == 0)))
        return false;
    *result = (uint64_t)value;
    return true;
}

/* `unit_of` gives what the text after the number multiplies it by, or 0 if that is no unit. */
static bool parse_quantity(const char *text, uint64_t unit_of(text_span), uint64_t *result)
{
    text_span rest = parse_trim(text);
    decimal number;
    if (!take_decimal(&rest, &number))
        return false;
    while (take_blank(&rest))
        continue;
    uint64_t unit = rest.length == 0 ? 1 : unit_of ? unit_of(rest) : 0;
    return unit != 0 && scale(number, unit, result);
}

bool parse_count(const char *text, uint64_t *result)
{
    return parse_quantity(text, NULL, result);
}

static uint64_t size_unit(text_span name)
{
    static const char prefixes[][2] = {"k", "m", "g", "t", "p"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        if (take(&name, prefixes[i])) {
            take(&name, "i");
            take(&name, "b");
            return name.length == 0 ? (uint64_t)1024 << (10 * i) : 0;
        }
    }
    return equals(name, "b") || equals(name, "byte") || equals(name, "bytes");
}

bool parse_size(const char *text, size_t *result)
{
    return parse_quantity(text, size_unit, result);
}

static uint64_t time_unit(text_span name)
{
    return equals(name, "s") ? 1000 : equals(name, "ms");
}

bool parse_milliseconds(const char *text, uint64_t *result)
{
    return parse_quantity(text, time_unit, result);
}
