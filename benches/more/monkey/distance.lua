local function min(a, b) if a < b then return a else return b end end

local function distance(a, b)
  local above, row = {}, {}
  for j = 0, #b do above[j] = j end
  for i = 1, #a do
    row[0] = i
    for j = 1, #b do
      local change = a[i] == b[j] and 0 or 1
      row[j] = min(above[j - 1] + change, min(above[j], row[j - 1]) + 1)
    end
    above, row = row, above
  end
  return above[#b]
end

local seed = 7
local function strand(length)
  local bases = {}
  for i = 1, length do
    seed = seed * 48271 % 2147483647
    bases[i] = ({"a", "c", "g", "t"})[seed % 4 + 1]
  end
  return bases
end
local a = strand(2200)
print(distance(a, strand(2200)))
