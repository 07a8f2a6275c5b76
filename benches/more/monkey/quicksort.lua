local floor = math.floor
local function sort(items, before)
  local function between(low, high)
    if low >= high then return end
    local pivot = items[floor((low + high) / 2)]
    local i, j = low, high
    while i <= j do
      while before(items[i], pivot) do i = i + 1 end
      while before(pivot, items[j]) do j = j - 1 end
      if i <= j then
        items[i], items[j] = items[j], items[i]
        i, j = i + 1, j - 1
      end
    end
    between(low, j)
    between(i, high)
  end
  between(1, #items)
end

local size, items, seed = 200000, {}, 42
for i = 1, size do seed = seed * 48271 % 2147483647; items[i] = seed end

sort(items, function(a, b) return a < b end)
print(items[1])
print(items[size / 2 + 1])
sort(items, function(a, b) return a % 1000 > b % 1000 end)
print(items[1] % 1000)
print(items[size / 2 + 1] % 1000)
