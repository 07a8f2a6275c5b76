local seed = 20240229
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end
local function pick(choices) return choices[random(#choices) + 1] end

local adjectives = {"red", "portable", "heavy", "antique", "silent", "folding", "wireless", "plain"}
local nouns = {"kettle", "lamp", "bicycle", "umbrella", "keyboard", "tent", "clock", "saucepan"}
local towns = {"Aberdeen", "Bath", "Cork", "Dundee", "Exeter", "Falmouth"}
local remarks = {'as "new"', "scratched\non one side", "see C:\\notes", "boxed", "needs a\tfuse"}

local function make_review()
  return {stars = 1 + random(5), text = pick(remarks), verified = random(3) > 0}
end

local function make_product(id)
  local reviews = {}
  for i = 1, random(4) do reviews[i] = make_review() end
  local product = {
    id = id,
    name = pick(adjectives) .. " " .. pick(nouns),
    price = 100 + random(90000),
    warehouse = {town = pick(towns), shelf = {random(40), random(9)}},
    reviews = reviews,
  }
  if random(4) == 0 then product.discount = 0 - random(500) end
  return product
end

local function make_catalogue(size)
  local products = {}
  for i = 1, size do products[i] = make_product(i - 1) end
  return {version = 3, products = products}
end

local escapes = {['"'] = '\\"', ["\\"] = "\\\\", ["\n"] = "\\n", ["\t"] = "\\t"}

local function to_json(root)
  local parts = {}
  local function emit(text) parts[#parts + 1] = text end
  local function emit_string(text)
    local out = '"'
    for i = 1, #text do
      local character = text:sub(i, i)
      out = out .. (escapes[character] or character)
    end
    emit(out .. '"')
  end
  local function emit_value(value)
    local kind = type(value)
    if kind == "string" then
      emit_string(value)
    elseif kind ~= "table" then
      emit(tostring(value))
    elseif value[1] ~= nil or next(value) == nil then
      emit("[")
      for i = 1, #value do
        if i > 1 then emit(", ") end
        emit_value(value[i])
      end
      emit("]")
    else
      local first = true
      emit("{")
      for name, member in pairs(value) do
        if not first then emit(", ") end
        first = false
        emit_string(name)
        emit(": ")
        emit_value(member)
      end
      emit("}")
    end
  end
  emit_value(root)
  return table.concat(parts)
end

local unescapes = {['"'] = '"', ["\\"] = "\\", n = "\n", t = "\t"}
local digits = {}
for digit = 0, 9 do digits[tostring(digit)] = digit end

local function from_json(text)
  local at = 1
  local parse_value

  local function peek() return text:sub(at, at) end
  local function fail(wanted) error("expected " .. wanted .. " at " .. at) end
  local function skip_space()
    while peek() == " " or peek() == "\n" do at = at + 1 end
  end
  local function accept(character)
    skip_space()
    if peek() ~= character then return false end
    at = at + 1
    return true
  end
  local function expect(character)
    if not accept(character) then fail(character) end
  end

  local function parse_string()
    expect('"')
    local out = ""
    while peek() ~= '"' do
      local character = peek()
      if character == "\\" then
        at = at + 1
        character = unescapes[peek()]
      end
      out = out .. character
      at = at + 1
    end
    at = at + 1
    return out
  end
  local function parse_number()
    local sign = accept("-") and -1 or 1
    if not digits[peek()] then fail("a value") end
    local number = 0
    while digits[peek()] do
      number = number * 10 + digits[peek()]
      at = at + 1
    end
    return sign * number
  end
  local function parse_word(word, value)
    at = at + #word
    return value
  end
  local function parse_array()
    local items = {}
    if accept("]") then return items end
    repeat items[#items + 1] = parse_value() until not accept(",")
    expect("]")
    return items
  end
  local function parse_object()
    local object = {}
    if accept("}") then return object end
    repeat
      local name = parse_string()
      expect(":")
      object[name] = parse_value()
    until not accept(",")
    expect("}")
    return object
  end
  function parse_value()
    if accept("{") then return parse_object() end
    if accept("[") then return parse_array() end
    local character = peek()
    if character == '"' then return parse_string() end
    if character == "t" then return parse_word("true", true) end
    if character == "f" then return parse_word("false", false) end
    return parse_number()
  end

  return parse_value()
end

local function stock_by_town(products)
  local totals = {}
  for _, product in ipairs(products) do
    local town = product.warehouse.town
    totals[town] = (totals[town] or 0) + product.price + (product.discount or 0)
  end
  return totals
end

local function verified_stars(products)
  local stars = 0
  for _, product in ipairs(products) do
    for _, review in ipairs(product.reviews) do
      if review.verified then stars = stars + review.stars + #review.text end
    end
  end
  return stars
end

local bytes, stars, stock = 0, 0, 0
for _ = 1, 80 do
  local text = to_json(make_catalogue(300))
  local products = from_json(text).products
  bytes = bytes + #text
  stars = stars + verified_stars(products)
  stock = stock + stock_by_town(products).Falmouth
end
print(("%d\n%d\n%d"):format(bytes, stars, stock))
