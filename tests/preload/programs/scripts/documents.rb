# Takes a text through Ruby's native extensions, in threads and in a child, and prints digests.
require 'json'
require 'openssl'
require 'yaml'
require 'zlib'

def study(lines, width)
  index = lines.flat_map(&:split).group_by { |word| word[0, width] }.transform_values(&:tally)
  copy = YAML.safe_load(JSON.parse(JSON.generate(index)).to_yaml)
  raise 'the index changed on the way' unless copy == index

  packed = Zlib.deflate(Marshal.dump([copy.sort, lines.map { |line| line.encode('UTF-16LE') }]))
  OpenSSL::Digest.hexdigest('SHA1', packed + (3**(20_000 * width)).to_s)
end

lines = File.readlines(ARGV[0])
threads = (1..4).map { |width| Thread.new { study(lines, width) } }
from_child = IO.popen('-') { |child| child ? child.read : puts(study(lines, 5)) }
puts from_child, threads.map(&:value)
