local seed = 8675309
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local function class()
  local methods = {}
  methods.__index = methods
  return methods
end

local Queue = class()
function Queue.new() return setmetatable({count = 0, front = false, back = false}, Queue) end
function Queue:size() return self.count end
function Queue:add(item)
  local link = {item = item, next = false}
  if self.back then self.back.next = link else self.front = link end
  self.back = link
  self.count = self.count + 1
end
function Queue:take()
  local item = self.front.item
  self.front = self.front.next
  if not self.front then self.back = false end
  self.count = self.count - 1
  return item
end

local Heap = class()
function Heap.new(precedes) return setmetatable({items = {}, size = 0, precedes = precedes}, Heap) end
function Heap:is_empty() return self.size == 0 end
function Heap:add(item)
  local items, precedes = self.items, self.precedes
  self.size = self.size + 1
  local at = self.size
  while at > 1 do
    local parent = math.floor(at / 2)
    if not precedes(item, items[parent]) then break end
    items[at] = items[parent]
    at = parent
  end
  items[at] = item
end
function Heap:take()
  local items, precedes = self.items, self.precedes
  local top, item, size = items[1], items[self.size], self.size - 1
  self.size = size
  local at = 1
  while 2 * at <= size do
    local child = 2 * at
    if child < size and precedes(items[child + 1], items[child]) then child = child + 1 end
    if not precedes(items[child], item) then break end
    items[at] = items[child]
    at = child
  end
  items[at] = item
  return top
end

local Scheduler = class()
function Scheduler.new()
  local events = Heap.new(function(a, b) return a.time < b.time or a.time == b.time and a.number < b.number end)
  return setmetatable({now = 0, planned = 0, events = events}, Scheduler)
end
function Scheduler:after(delay, action)
  self.planned = self.planned + 1
  self.events:add({time = self.now + delay, number = self.planned, action = action})
end
function Scheduler:run()
  while not self.events:is_empty() do
    local event = self.events:take()
    self.now = event.time
    event.action()
  end
end

local Machine = class()
function Machine.new(scheduler, least, spread, next)
  local self = {scheduler = scheduler, least = least, spread = spread, next = next, waiting = Queue.new(), is_busy = false}
  return setmetatable(self, Machine)
end
function Machine:start()
  local part = self.waiting:take()
  local duration = self.least + random(self.spread)
  self.is_busy = true
  self.scheduler:after(duration, function()
    part.work = part.work + duration
    self.is_busy = false
    self.next:receive(part)
    if not self.is_busy and self.waiting:size() > 0 then self:start() end
  end)
end
function Machine:load() return self.waiting:size() + (self.is_busy and 1 or 0) end
function Machine:receive(part)
  self.waiting:add(part)
  if not self.is_busy then self:start() end
end

local Dispatcher = class()
function Dispatcher.new(stations) return setmetatable({stations = stations}, Dispatcher) end
function Dispatcher:idlest()
  local stations = self.stations
  local best = stations[1]
  local least = best:load()
  for i = 2, #stations do
    local load = stations[i]:load()
    if load < least then best, least = stations[i], load end
  end
  return best
end
function Dispatcher:load() return self:idlest():load() end
function Dispatcher:receive(part) self:idlest():receive(part) end

local Conveyor = class()
function Conveyor.new(scheduler, length, next)
  return setmetatable({scheduler = scheduler, length = length, next = next, carried = 0}, Conveyor)
end
function Conveyor:load() return self.carried end
function Conveyor:receive(part)
  self.carried = self.carried + 1
  self.scheduler:after(self.length, function()
    self.carried = self.carried - 1
    self.next:receive(part)
  end)
end

local Inspector = class()
function Inspector.new(passed) return setmetatable({passed = passed, rejected = 0}, Inspector) end
function Inspector:load() return 0 end
function Inspector:receive(part)
  if random(100) < 12 and part.attempts < 3 then
    part.attempts = part.attempts + 1
    self.rejected = self.rejected + 1
    self.rework:receive(part)
  else
    self.passed:receive(part)
  end
end

local Store = class()
function Store.new(scheduler) return setmetatable({scheduler = scheduler, waited = 0, counts = {}}, Store) end
function Store:load() return 0 end
function Store:receive(part)
  self.waited = self.waited + self.scheduler.now - part.born - part.work
  self.counts[part.product] = (self.counts[part.product] or 0) + 1
end

local function new_shop(scheduler, size, least, spread, next)
  local machines = {}
  for i = 1, size do machines[i] = Machine.new(scheduler, least, spread, next) end
  return Conveyor.new(scheduler, 150, Dispatcher.new(machines))
end

local products = {"bracket", "flywheel", "gear", "hinge", "crankshaft"}

local function supply(scheduler, count, station)
  station:receive({product = products[random(5) + 1], born = scheduler.now, work = 0, attempts = 0})
  if count > 1 then
    scheduler:after(5 + random(11), function() supply(scheduler, count - 1, station) end)
  end
end

local scheduler = Scheduler.new()
local store = Store.new(scheduler)
local inspector = Inspector.new(store)
local painting = new_shop(scheduler, 3, 15, 15, inspector)
local milling = new_shop(scheduler, 6, 30, 35, painting)
local casting = new_shop(scheduler, 4, 20, 30, milling)
inspector.rework = milling

supply(scheduler, 80000, casting)
scheduler:run()
print(("%d\n%d\n%d\n%d\n%d"):format(scheduler.planned, scheduler.now, inspector.rejected, store.waited, store.counts.flywheel))
