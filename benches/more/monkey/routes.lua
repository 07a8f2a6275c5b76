local width, seed, ground = 300, 424242, {}
local squares = width * width
for i = 0, squares - 1 do
  seed = seed * 16807 % 2147483647
  ground[i] = 1 + seed % 9
end

local function add(heap, entry)
  local items, at = heap.items, heap.size + 1
  heap.size = at
  while at > 1 do
    local parent = math.floor(at / 2)
    if items[parent].cost <= entry.cost then break end
    items[at] = items[parent]
    at = parent
  end
  items[at] = entry
end

local function take(heap)
  local items, size = heap.items, heap.size - 1
  local top, entry = items[1], items[size + 1]
  heap.size = size
  local at = 1
  while 2 * at <= size do
    local child = 2 * at
    if child < size and items[child + 1].cost < items[child].cost then child = child + 1 end
    if items[child].cost >= entry.cost then break end
    items[at] = items[child]
    at = child
  end
  items[at] = entry
  return top
end

local function neighbours(square)
  local found = {}
  if square % width > 0 then found[#found + 1] = square - 1 end
  if square % width < width - 1 then found[#found + 1] = square + 1 end
  if square >= width then found[#found + 1] = square - width end
  if square < width * (width - 1) then found[#found + 1] = square + width end
  return found
end

local function route(start, goal)
  local costs, previous, heap = {[start] = 0}, {}, {items = {}, size = 0}
  add(heap, {square = start, cost = 0})
  while true do
    local entry = take(heap)
    local square = entry.square
    if square == goal then break end
    if entry.cost <= costs[square] then
      for _, next in ipairs(neighbours(square)) do
        local cost = entry.cost + ground[next]
        if costs[next] == nil or cost < costs[next] then
          costs[next], previous[next] = cost, square
          add(heap, {square = next, cost = cost})
        end
      end
    end
  end
  local steps, square = 0, goal
  while square ~= start do square, steps = previous[square], steps + 1 end
  return costs[goal], steps
end

for trip = 0, 9 do print(("%d %d"):format(route(trip * 7919 % squares, squares - 1 - trip * 1237))) end
