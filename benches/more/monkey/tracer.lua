local sqrt, floor, sin, cos = math.sqrt, math.floor, math.sin, math.cos

local function vector(x, y, z) return {x = x, y = y, z = z} end
local function plus(a, b) return vector(a.x + b.x, a.y + b.y, a.z + b.z) end
local function minus(a, b) return vector(a.x - b.x, a.y - b.y, a.z - b.z) end
local function times(a, b) return vector(a.x * b.x, a.y * b.y, a.z * b.z) end
local function scale(a, k) return vector(a.x * k, a.y * k, a.z * k) end
local function dot(a, b) return a.x * b.x + a.y * b.y + a.z * b.z end
local function magnitude(a) return sqrt(dot(a, a)) end
local function unit(a) return scale(a, 1.0 / magnitude(a)) end
local function cross(a, b) return vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x) end

local black, white, sky = vector(0.0, 0.0, 0.0), vector(1.0, 1.0, 1.0), vector(0.1, 0.2, 0.4)
local epsilon = 0.000001

local function plain(colour, mirror)
  return {mirror = mirror, colour = function() return colour end}
end

local function chequered(light, dark)
  return {mirror = 0.2, colour = function(point) return (floor(point.x) + floor(point.z)) % 2 == 0 and light or dark end}
end

local function marbled(colour)
  return {
    mirror = 0.0,
    colour = function(point) return scale(colour, 0.6 + 0.4 * sin(9.0 * point.y + 2.0 * cos(5.0 * point.x))) end,
  }
end

local Sphere = {}
Sphere.__index = Sphere
local function sphere(centre, radius, material)
  return setmetatable({centre = centre, radius = radius, material = material}, Sphere)
end
function Sphere:normal(point) return unit(minus(point, self.centre)) end
function Sphere:distance(ray)
  local offset = minus(self.centre, ray.origin)
  local along = dot(offset, ray.direction)
  if along < 0.0 then return nil end
  local square = self.radius * self.radius - dot(offset, offset) + along * along
  if square < 0.0 then return nil end
  return along - sqrt(square)
end

local Plane = {}
Plane.__index = Plane
local function plane(up, height, material)
  return setmetatable({up = up, height = height, material = material}, Plane)
end
function Plane:normal() return self.up end
function Plane:distance(ray)
  local slope = dot(self.up, ray.direction)
  if slope >= 0.0 then return nil end
  return (self.height - dot(self.up, ray.origin)) / slope
end

local function nearest(scene, ray)
  local shapes = scene.shapes
  local hit
  for i = 1, #shapes do
    local distance = shapes[i]:distance(ray)
    if distance and distance > epsilon and (not hit or distance < hit.distance) then
      hit = {shape = shapes[i], distance = distance}
    end
  end
  return hit
end

local function power(x, exponent)
  local result = 1.0
  while exponent > 0 do
    if exponent % 2 == 1 then result = result * x end
    x = x * x
    exponent = floor(exponent / 2)
  end
  return result
end

local function lit_by(scene, light, point, normal, reflected, colour)
  local towards = minus(light.position, point)
  local direction = unit(towards)
  local facing = dot(direction, normal)
  if facing <= 0.0 then return black end
  local obstacle = nearest(scene, {origin = point, direction = direction})
  if obstacle and obstacle.distance < magnitude(towards) then return black end
  local diffuse = times(scale(light.colour, facing), colour)
  local gleam = dot(direction, reflected)
  return gleam > 0.0 and plus(diffuse, scale(light.colour, power(gleam, 40))) or diffuse
end

local function trace(scene, ray, depth)
  local hit = nearest(scene, ray)
  if not hit then return sky end
  local direction = ray.direction
  local point = plus(ray.origin, scale(direction, hit.distance))
  local normal = hit.shape:normal(point)
  local reflected = minus(direction, scale(normal, 2.0 * dot(normal, direction)))
  local material = hit.shape.material
  local colour = material.colour(point)

  local result = scale(colour, 0.05)
  for _, light in ipairs(scene.lights) do
    result = plus(result, lit_by(scene, light, point, normal, reflected, colour))
  end
  if depth > 0 and material.mirror > 0.0 then
    local image = trace(scene, {origin = point, direction = reflected}, depth - 1)
    result = plus(result, scale(image, material.mirror))
  end
  return result
end

local function camera_at(position, target)
  local forward = unit(minus(target, position))
  local right = unit(cross(forward, vector(0.0, 1.0, 0.0)))
  return {position = position, forward = forward, right = right, up = cross(right, forward)}
end

local function level(intensity) return intensity >= 1.0 and 15 or floor(intensity * 16.0) end

local function render(scene, camera, size, histogram)
  for row = 0, size - 1 do
    for column = 0, size - 1 do
      local across = scale(camera.right, (column + 0.5) / size - 0.5)
      local up = scale(camera.up, 0.5 - (row + 0.5) / size)
      local direction = unit(plus(camera.forward, plus(across, up)))
      local colour = trace(scene, {origin = camera.position, direction = direction}, 3)
      local shade = level((colour.x + colour.y + colour.z) / 3.0) + 1
      histogram[shade] = histogram[shade] + 1
    end
  end
end

local function make_scene(count)
  local shapes = {
    plane(vector(0.0, 1.0, 0.0), 0.25, chequered(white, vector(0.2, 0.2, 0.2))),
    sphere(vector(0.0, 1.25, 0.0), 1.0, plain(vector(0.3, 0.3, 0.3), 0.7)),
  }
  for i = 0, count - 1 do
    local angle = 6.283185307179586 * i / count
    local colour = vector(0.5 + 0.5 * cos(angle), 0.5 + 0.5 * sin(angle), 0.6)
    local material = i % 2 == 0 and marbled(colour) or plain(colour, 0.3)
    shapes[#shapes + 1] = sphere(vector(2.2 * cos(angle), 0.75, 2.2 * sin(angle)), 0.5, material)
  end
  return {
    shapes = shapes,
    lights = {
      {position = vector(-4.0, 6.0, 3.0), colour = vector(0.6, 0.5, 0.4)},
      {position = vector(5.0, 4.0, -2.0), colour = vector(0.3, 0.4, 0.6)},
    },
  }
end

local scene, histogram = make_scene(7), {}
for shade = 1, 16 do histogram[shade] = 0 end
for frame = 0, 5 do
  local angle = 0.3 + 0.9 * frame
  render(scene, camera_at(vector(6.0 * cos(angle), 2.5, 6.0 * sin(angle)), vector(0.0, 0.8, 0.0)), 160, histogram)
end
print(table.concat(histogram, " "))
