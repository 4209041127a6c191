# Ruby: render a statement for each customer from a template, and index them by word.
require 'erb'
require 'json'

TEMPLATE = ERB.new(<<~TEXT, trim_mode: '-')
  Dear <%= name.capitalize %>,
  <% orders.each do |order| -%>
  Order <%= order['id'] %>: <%= ERB::Util.html_escape(order['note']) %>
  <% order['items'].each do |item| -%>
    <%= item['product'].ljust(30, '.') %> <%= format('%8.2f', item['price'] * item['quantity'] / 100.0) %>
  <% end -%>
  <% end -%>
TEXT

customers = ARGF.map { |line| JSON.parse(line) }.group_by { |order| order['customer']['name'] }
statements = customers.map { |name, orders| TEMPLATE.result_with_hash(name:, orders:) }

index = Hash.new { |table, word| table[word] = [] }
statements.each_with_index do |text, number|
  text.scan(/[a-z]+/).uniq.each { |word| index[word] << number }
end
puts statements.max_by(3, &:size).map(&:size), statements.last
index.sort_by { |word, found| [-found.size, word] }.first(20).each do |word, found|
  puts "#{word} #{found.size}"
end
