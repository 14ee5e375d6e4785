-- Exercises the compiler, the virtual machine, the collector and most of the libraries.
local state = 12345
local function random(bound)
  state = (state * 6364136223846793005 + 1442695040888963407)
  return (state >> 33) % bound + 1
end
local function digest(text)
  local sum = 0
  for at = 1, #text do sum = (sum * 31 + text:byte(at)) & 0xffffffff end
  return ("%08x"):format(sum)
end

local numbers = {}
for at = 1, 5000 do numbers[at] = random(1 << 20) - (1 << 19) end
table.sort(numbers, function(a, b) return a > b end)
table.move(numbers, 1, 100, 4000)
print("sort", digest(table.concat(numbers, ",")), table.remove(numbers, 7), table.unpack(numbers, 1, 3))

-- Random expressions, compiled, dumped, loaded again and run. Some of them fail.
local operators = {"+", "-", "*", "//", "%", "&", "|", "~", "<<", ">>", "/", "<", "==", "and", "or", ".."}
local leaves = {"a", "b", "3", "-7", "255", "2.5", "0", "'12'", "math.mininteger", "#t", "t[2]"}
local function expression(depth)
  if depth == 0 then return leaves[random(#leaves)] end
  return ("(%s %s %s)"):format(expression(depth - 1), operators[random(#operators)], expression(random(depth) - 1))
end
local results = {}
for at = 1, 3000 do
  local chunk = assert(load("local a, b, t = ... return " .. expression(random(3)), "=e"))
  local _, value = pcall(load(string.dump(chunk, at % 2 == 0)), random(99) - 50, random(70), {1, 9})
  results[at] = value ~= value and "nan" or tostring(value)
end
print("expressions", digest(table.concat(results, "\n")))

local words = {}
for at = 1, 2000 do words[at] = utf8.char(96 + random(26), 96 + random(26), random(0x7ff) + 32):rep(random(3)) end
local text = table.concat(words, " ")
print("utf8", utf8.len(text), utf8.offset(text, 900), utf8.codepoint(text, 1, 2))
print("patterns", digest((text:gsub("(%a)(%a)", "%2%1"):upper():reverse())), select(2, text:gsub("%f[%w]%w+", "")))
print("balanced", ("f(a(b)c)d"):match("%b()"), text:find("ab", 1, true))
print("pack", digest(string.pack("<i3I7s2zd>j", -5, 1 << 50, "abc", "de", 1.5, -2)), string.unpack("<i2", "\254\255"))
print("format", ("%5.2f|%-6d|%q|%a|%g"):format(math.pi, 42, "a\n\0", 0.75, 1e100), math.tointeger(2^53), 7 // -2, -7.5 % 2)

local Vector = {}
Vector.__index = Vector
Vector.__add = function(a, b) return setmetatable({a[1] + b[1], a[2] + b[2]}, Vector) end
Vector.__tostring = function(v) return v[1] .. ":" .. v[2] end
local sum = setmetatable({0, 0.5}, Vector)
for at = 1, 20000 do sum = sum + {at, 1 / 4} end
print("metatables", tostring(sum))

local function leaves_of(depth)
  if depth == 0 then return coroutine.yield(random(10)) end
  local _ <close> = setmetatable({}, {__close = function() state = state + depth end})
  for _ = 1, 2 do leaves_of(depth - 1) end
end
local total = 0
for value in coroutine.wrap(function() leaves_of(9) end) do total = total + value end
print("coroutines", total, xpcall(function() local function deep() return 1 + deep() end return deep() end, type))

for _, mode in ipairs {"generational", "incremental"} do
  collectgarbage(mode)
  local weak, kept, finalised = setmetatable({}, {__mode = "k"}), {}, 0
  for at = 1, 10000 do
    local key = setmetatable({}, {__gc = function() finalised = finalised + 1 end})
    weak[key], kept[at % 100 + 0.5] = at, key
  end
  collectgarbage()
  collectgarbage()
  local left = 0
  for _, at in pairs(weak) do left = left + at end
  print(mode, left, finalised, next(kept) ~= nil)
end
