-- The same recursion as in pipeline.mon. A Lua table cannot share its tail, so the rest of a list is an index, and
-- `push` adds in place: copying for either would make this quadratic, which the Monkey program is not.
local function reduce(items, initial, f)
  local function iterate(at, result)
    if at > #items then return result else return iterate(at + 1, f(result, items[at])) end
  end
  return iterate(1, initial)
end
local function push(items, x) items[#items + 1] = x; return items end
local function map(items, f) return reduce(items, {}, function(out, x) return push(out, f(x)) end) end
local function filter(items, keep)
  return reduce(items, {}, function(out, x) if keep(x) then return push(out, x) else return out end end)
end
local function range(n) if n == 0 then return {} else return push(range(n - 1), n) end end

local numbers, total = range(1000), 0
for offset = 0, 1499 do
  local squares = map(numbers, function(x) return x * x + offset end)
  local kept = filter(squares, function(x) return x % 3 ~= 0 end)
  total = (total + reduce(kept, 0, function(sum, x) return sum + x end)) % 1000000007
end
print(total)
