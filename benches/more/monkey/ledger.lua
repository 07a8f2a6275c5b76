local regions = {"northern", "southern", "eastern", "western", "central"}

local function split(text, separator)
  local pieces, from = {}, 1
  while true do
    local at = text:find(separator, from, true)
    pieces[#pieces + 1] = text:sub(from, (at or 0) - 1)
    if not at then return pieces end
    from = at + #separator
  end
end

local function write(count, seed)
  local lines = {}
  for i = 1, count do
    seed = seed * 48271 % 2147483647
    local account = regions[seed % 5 + 1] .. "-" .. seed % 97
    lines[i] = (i - 1) .. "," .. account .. "," .. seed % 10000
  end
  return table.concat(lines, "\n")
end

local totals = {}
local function read(text)
  for _, line in ipairs(split(text, "\n")) do
    local fields = split(line, ",")
    totals[fields[2]] = (totals[fields[2]] or 0) + tonumber(fields[3])
  end
end

local bytes = 0
for round = 1, 300 do
  local text = write(2000, round)
  bytes = bytes + #text
  read(text)
end
print(bytes)
print(totals["central-42"])
