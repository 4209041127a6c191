# A Rack application that renders a shop's orders as statements, and caches the pages.
# bench/runner/services/web.py has its routes and settings.
require "erb"
require "json"

ORDERS = File.readlines(ENV.fetch("RECORDS"), chomp: true).freeze

# Drops the least recently used page when it is full, and any that goes unused for a while.
class PageCache
  Entry = Struct.new(:page, :used)

  def initialize(capacity, lifetime)
    @capacity, @lifetime = capacity, lifetime
    @entries, @bytes, @lock = {}, 0, Mutex.new
    Thread.new { loop { sweep_after(lifetime / 4) } }
  end

  def fetch(key)
    page = @lock.synchronize { remove(key) } || yield
    @lock.synchronize do
      remove(key)
      @entries[key] = Entry.new(page, now)
      @bytes += page.bytesize
      remove(@entries.first[0]) while @bytes > @capacity
    end
    page
  end

  private

  def now = Process.clock_gettime(Process::CLOCK_MONOTONIC)

  def remove(key)
    @entries.delete(key)&.page&.tap { |page| @bytes -= page.bytesize }
  end

  # Only a full collection frees old pages, and light traffic does not bring one.
  def sweep_after(seconds)
    sleep seconds
    before = @bytes
    @lock.synchronize do
      @entries.take_while { |_, entry| entry.used < now - @lifetime }.each { |key, _| remove(key) }
    end
    GC.start if @bytes < before / 2
  end
end

class Statements
  include ERB::Util

  ERB.new(<<~HTML, trim_mode: "-").def_method(self, "render(orders)")
    <!DOCTYPE html>
    <html><head><title>Statement</title></head><body>
    <%- orders.each do |order| -%>
      <section class="order" id="order-<%= order["id"] %>">
        <h2><%= h order["customer"].values.map(&:capitalize).join(", ") %></h2>
        <p class="note"><%= h order["note"] %></p>
        <table class="items">
        <%- order["items"].each do |item| -%>
          <tr class="item">
            <td class="product"><a href="/products/<%= item["product"] %>">
              <%= h item["product"] %></a></td>
            <td class="quantity"><%= item["quantity"] %></td>
            <td class="price"><%= money(item["price"]) %></td>
          </tr>
        <%- end -%>
        </table>
        <p class="total"><%= money(total(order)) %></p>
      </section>
    <%- end -%>
    </body></html>
  HTML

  def initialize
    @cache = PageCache.new(Integer(ENV.fetch("CACHE_BYTES")), Float(ENV.fetch("CACHE_SECONDS")))
    @views = Hash.new(0) # of each page, kept for good
  end

  def call(env)
    path = env["PATH_INFO"]
    _, route, id, count = path.split("/")
    case route
    when "page"
      @views[path] += 1
      [200, { "content-type" => "text/html" }, [@cache.fetch(path) { render(find(id, count)) }]]
    when "list"
      json(find(id, count).map { |order| order.merge("total" => total(order)) })
    when "upload"
      orders = env["rack.input"].read.lines.map { |line| JSON.parse(line) }
      cities = orders.group_by { |order| order["customer"]["city"] }
      json(cities.transform_values { |group| group.sum { |order| total(order) } })
    else
      [404, {}, []]
    end
  end

  private

  def find(id, count)
    Array.new(count.to_i) { |row| JSON.parse(ORDERS[(id.to_i * 31 + row * 7) % ORDERS.size]) }
  end

  def total(order) = order["items"].sum { |item| item["price"] * item["quantity"] }

  def money(cents) = format("%d.%02d", *cents.divmod(100))

  def json(value) = [200, { "content-type" => "application/json" }, [JSON.generate(value)]]
end

run Statements.new
