local source = [[
def gcd ( a , b ) { while b != 0 { var t = b ; b = a % b ; a = t ; } return a ; }
def fib ( n ) { if n < 2 { return n ; } return fib ( n - 1 ) + fib ( n - 2 ) ; }
def counter ( step ) {
  var count = 0 ;
  def next ( ) { count = count + step ; return count ; }
  return next ;
}
def is_prime ( candidate ) {
  var divisor = 2 ;
  while divisor * divisor < candidate + 1 {
    if candidate % divisor == 0 { return 0 ; }
    divisor = divisor + 1 ;
  }
  return 1 ;
}
var tick = counter ( 3 ) ;
var total = 0 ;
var i = 2 ;
while i < 9000 {
  if is_prime ( i ) { total = total + gcd ( i - 1 , 5040 ) ; } else { total = total + tick ( ) % 7 ; }
  i = i + 1 ;
}
print total ;
print fib ( 24 ) ;
]]

local function scan(text)
  local tokens = {}
  for word in text:gmatch("%S+") do
    local kind = word:find("^%d") and "number" or word:find("^%l") and "name" or "symbol"
    tokens[#tokens + 1] = {kind = kind, text = word}
  end
  tokens[#tokens + 1] = {kind = "end", text = "}"}
  return tokens
end

local precedence = {["=="] = 1, ["!="] = 1, ["<"] = 1, ["+"] = 2, ["-"] = 2, ["*"] = 3, ["%"] = 3}

local function parse(tokens)
  local at = 1
  local expression, statement
  local function advance()
    at = at + 1
    return tokens[at - 1]
  end
  local function accept(text) return tokens[at].text == text and advance() end
  local function expect(text)
    if not accept(text) then error("expected " .. text .. " before " .. tokens[at].text) end
  end
  local function list(item)
    local items = {}
    while not accept(")") do
      items[#items + 1] = item()
      accept(",")
    end
    return items
  end

  local function atom()
    local token = advance()
    if token.kind == "number" then return {type = "number", value = tonumber(token.text)} end
    local node = {type = "variable", name = token.text}
    while accept("(") do
      node = {type = "call", callee = node, arguments = list(function() return expression(1) end)}
    end
    return node
  end
  function expression(least)
    local left = atom()
    while (precedence[tokens[at].text] or 0) >= least do
      local operator = advance().text
      left = {type = "binary", operator = operator, left = left, right = expression(precedence[operator] + 1)}
    end
    return left
  end
  local function terminated()
    local value = expression(1)
    expect(";")
    return value
  end

  local function statements()
    local body = {}
    while not accept("}") do body[#body + 1] = statement() end
    return body
  end
  local function block()
    expect("{")
    return statements()
  end
  function statement()
    if accept("while") then return {type = "while", condition = expression(1), body = block()} end
    if accept("return") then return {type = "return", value = terminated()} end
    if accept("print") then return {type = "print", value = terminated()} end
    if accept("if") then
      local node = {type = "if", condition = expression(1), consequence = block()}
      if accept("else") then node.otherwise = block() end
      return node
    end
    if accept("def") then
      local name = advance().text
      expect("(")
      return {type = "define", name = name, parameters = list(function() return advance().text end), body = block()}
    end
    local kind = accept("var") and "declare" or "assign"
    local name = advance().text
    expect("=")
    return {type = kind, name = name, value = terminated()}
  end

  return statements()
end

local function new_scope(parent) return {variables = {}, parent = parent} end

local function holder(scope, name)
  while scope.variables[name] == nil do scope = scope.parent end
  return scope.variables
end

local operators = {
  ["+"] = function(a, b) return a + b end,
  ["-"] = function(a, b) return a - b end,
  ["*"] = function(a, b) return a * b end,
  ["%"] = function(a, b) return a % b end,
  ["<"] = function(a, b) return a < b and 1 or 0 end,
  ["=="] = function(a, b) return a == b and 1 or 0 end,
  ["!="] = function(a, b) return a ~= b and 1 or 0 end,
}

local evaluate, run

local function call(callee, arguments, scope)
  local inner = new_scope(callee.scope)
  local parameters = callee.parameters
  for i = 1, #parameters do inner.variables[parameters[i]] = evaluate(arguments[i], scope) end
  return run(callee.body, inner) or 0
end

function evaluate(node, scope)
  local kind = node.type
  if kind == "variable" then
    return holder(scope, node.name)[node.name]
  elseif kind == "number" then
    return node.value
  elseif kind == "binary" then
    return operators[node.operator](evaluate(node.left, scope), evaluate(node.right, scope))
  else
    return call(evaluate(node.callee, scope), node.arguments, scope)
  end
end

local function execute(node, scope)
  local kind = node.type
  if kind == "assign" then
    holder(scope, node.name)[node.name] = evaluate(node.value, scope)
  elseif kind == "if" then
    if evaluate(node.condition, scope) ~= 0 then return run(node.consequence, scope) end
    if node.otherwise then return run(node.otherwise, scope) end
  elseif kind == "return" then
    return evaluate(node.value, scope)
  elseif kind == "declare" then
    scope.variables[node.name] = evaluate(node.value, scope)
  elseif kind == "while" then
    while evaluate(node.condition, scope) ~= 0 do
      local result = run(node.body, scope)
      if result then return result end
    end
  elseif kind == "define" then
    scope.variables[node.name] = {parameters = node.parameters, body = node.body, scope = scope}
  else
    print(("%d"):format(evaluate(node.value, scope)))
  end
end

function run(body, scope)
  for i = 1, #body do
    local result = execute(body[i], scope)
    if result then return result end
  end
end

for _ = 1, 3 do run(parse(scan(source)), new_scope(nil)) end
