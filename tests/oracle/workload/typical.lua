-- A little of what Lua programs do, to give Lua's own C code a real profile.
math.randomseed(1)

local function word()
  local letters = {}
  for i = 1, math.random(2, 7) do letters[i] = string.char(96 + math.random(8)) end
  return table.concat(letters)
end

local function text()
  local words, counts, keys = {}, {}, {}
  for i = 1, 3000 do words[i] = word() end
  local page = table.concat(words, " ")
  for found in page:gmatch("%a+") do counts[found] = (counts[found] or 0) + 1 end
  for key in pairs(counts) do keys[#keys + 1] = key end
  table.sort(keys, function(a, b) return counts[a] > counts[b] or counts[a] == counts[b] and a < b end)
  for i = 1, 200 do
    local line = ("%-8s %5d %.2f"):format(keys[i], counts[keys[i]], i / 7)
    assert(tonumber(line:match("(%d+%.%d+)$")) and line:upper():lower() == line)
  end
  assert(page:gsub("(a)(b+)", "%2%1"):find("ba", 1, true) and utf8.len(page) == #page)
end

local function numbers()
  local composite, primes, sum = {}, 0, 0.0
  for i = 2, 10000 do
    if not composite[i] then
      primes = primes + 1
      for j = i * i, 10000, i do composite[j] = true end
    end
    sum = sum + math.sqrt(i) * (i % 7) - (i // 3 ~ i << 2) / 1e3
  end
  assert(primes == 1229 and string.unpack("<i4", string.pack("<i4d", primes, sum)) == primes)
end

local Node = {}
Node.__index = Node
Node.__add = function(left, right) return setmetatable({ left = left, right = right }, Node) end
function Node:size() return self.left and 1 + self.left:size() + self.right:size() or 1 end

local function tree(depth)
  return depth == 0 and setmetatable({}, Node) or tree(depth - 1) + tree(depth - 1)
end

local function control()
  local queue, weak = {}, setmetatable({}, { __mode = "k" })
  for n in coroutine.wrap(function() for i = 1, 1000 do coroutine.yield(i) end end) do
    table.insert(queue, function(...) return n + select("#", ...) end)
    if #queue > 20 then weak[{}] = table.remove(queue, 1)(table.unpack(queue, 1, 3)) end
    assert(pcall(function() if n % 50 == 0 then error("every fiftieth") end end) == (n % 50 ~= 0))
  end
end

local function compiler()
  local file <close> = assert(io.open(debug.getinfo(1, "S").source:sub(2)))
  local source = file:read("a")
  for _ = 1, 10 do assert(load(string.dump(assert(load(source))))) end
end

for _ = 1, 5 do
  text()
  numbers()
  assert(tree(11):size() == 4095)
  control()
  compiler()
end
