local i = 0 while i < 20000 do i = i + 1 end print(i)
