local sqrt, floor = math.sqrt, math.floor
local function body(x, y, z, vx, vy, vz, mass)
  return {x = x, y = y, z = z, vx = vx, vy = vy, vz = vz, mass = mass}
end
local bodies = {
  body(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 40.0),
  body(5.0, 0.0, 0.1, 0.0, 2.8, 0.0, 0.04),
  body(0.0, 9.5, -0.4, -2.0, 0.0, 0.01, 0.011),
  body(-19.0, 0.0, 0.2, 0.0, -1.45, 0.0, 0.002),
  body(0.0, -30.0, 0.5, 1.15, 0.0, -0.02, 0.002),
}

local function advance(dt)
  for i = 1, #bodies do
    local a = bodies[i]
    for j = i + 1, #bodies do
      local b = bodies[j]
      local dx, dy, dz = a.x - b.x, a.y - b.y, a.z - b.z
      local square = dx * dx + dy * dy + dz * dz
      local pull = dt / (square * sqrt(square))
      local onA, onB = b.mass * pull, a.mass * pull
      a.vx, a.vy, a.vz = a.vx - dx * onA, a.vy - dy * onA, a.vz - dz * onA
      b.vx, b.vy, b.vz = b.vx + dx * onB, b.vy + dy * onB, b.vz + dz * onB
    end
    a.x, a.y, a.z = a.x + dt * a.vx, a.y + dt * a.vy, a.z + dt * a.vz
  end
end

for _ = 1, 200000 do advance(0.01) end
print(floor(bodies[2].x * 1000))
print(floor(bodies[5].y * 1000))
