local function eval(node, env)
  local kind = node[1]
  if kind == "var" then return env[node[2]] end
  if kind == "num" then return node[2] end
  if kind == "set" then env[node[2]] = eval(node[3], env); return end
  if kind == "do" then
    for i = 2, #node do eval(node[i], env) end
    return
  end
  if kind == "while" then
    while eval(node[2], env) do eval(node[3], env) end
    return
  end
  local left, right = eval(node[2], env), eval(node[3], env)
  if kind == "+" then return left + right elseif kind == "%" then return left % right else return left < right end
end

local program = {"while", {"<", {"var", "n"}, {"num", 90000}}, {"do",
  {"set", "n", {"+", {"var", "n"}, {"num", 1}}},
  {"set", "a", {"num", 720720}},
  {"set", "b", {"var", "n"}},
  {"while", {"<", {"num", 0}, {"var", "b"}}, {"do",
    {"set", "remainder", {"%", {"var", "a"}, {"var", "b"}}},
    {"set", "a", {"var", "b"}},
    {"set", "b", {"var", "remainder"}},
  }},
  {"set", "total", {"+", {"var", "total"}, {"var", "a"}}},
}}
local env = {n = 0, total = 0}
eval(program, env)
print(env.total)
