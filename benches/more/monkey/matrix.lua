local function matrix(n, entry)
  local rows = {}
  for i = 1, n do
    local row = {}
    for j = 1, n do row[j] = entry(i, j) end
    rows[i] = row
  end
  return rows
end

local function multiply(a, b)
  local n = #a
  return matrix(n, function(i, j)
    local row, sum = a[i], 0.0
    for k = 1, n do sum = sum + row[k] * b[k][j] end
    return sum
  end)
end

local n = 300
local a = matrix(n, function(i, j) return ((i - 1) * 7 + (j - 1) * 3) % 11 / 4.0 end)
local b = matrix(n, function(i, j) return ((i - 1) + (j - 1) * 5) % 13 / 8.0 end)
local product = multiply(a, b)
local trace = 0.0
for i = 1, n do trace = trace + product[i][i] end
print(math.floor(trace))
