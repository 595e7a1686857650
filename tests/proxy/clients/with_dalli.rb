# See ../real_clients.c for the arguments and the output.
require 'dalli'

KEYS = (0..23).to_h { |number| ["placed:#{number}", "value #{number}"] }

def same(got, expected)
  raise "got #{got.inspect}, not #{expected.inspect}" unless got == expected
end

def use(client)
  client.flush
  client.set('name', { first: 'Ada' })
  same client.add('name', 'ignored'), false
  client.replace('absent', 'x')
  same client.gat('name', 1000), { first: 'Ada' }
  same client.gat('absent', 1000), nil
  same client.touch('name', 1000), true
  same client.delete('name'), true
  same client.fetch('name') { 'computed' }, 'computed'

  client.set('text', 'one', 0, raw: true)
  client.append('text', "\r\nEND\r\n")
  same client.get('text'), "one\r\nEND\r\n"
  client.cas('name') { |value| "#{value} again" }
  value, token = client.get_cas('name')
  same value, 'computed again'
  token_after = client.set_cas('name', 'newer', token)
  same client.set_cas('name', 'late', token), false
  same client.delete_cas('name', token_after), true

  # A set returns a cas that the next write can use.
  same client.set_cas('name', 'second', client.set('name', 'first')).positive?, true

  many = (0..99).to_h { |number| ["key with spaces #{number}", [number] * number] }
  client.multi { many.each { |key, list| client.set(key, list) } }
  same client.get_multi(*many.keys, 'absent'), many
  client.multi { many.keys.drop(1).each { |key| client.delete(key) } }
  same client.get_multi(many.keys), { 'key with spaces 0' => [] }

  same client.incr('absent'), nil
  same client.incr('visits', 5, 1000, 40), 40
  same client.incr('visits', 5, 1000, 40), 45
  same client.decr('visits', 100), 0

  same client.version.values.first.start_with?('1.6.18-ketama-'), true
  same client.stats.values.first['cmd_set'].to_i >= many.size, true
  KEYS.each { |key, text| client.set(key, text) }
end

action, _, *addresses = ARGV
addresses.each do |address|
  client = Dalli::Client.new(address, socket_timeout: 20)
  use(client) if action == 'use'
  client.get_multi(KEYS.keys).sort.each do |key, value|
    same value, KEYS[key]
    same client.get(key), value
    puts key
  end
end
