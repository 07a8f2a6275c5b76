: count-up 0 20000 0 do 1+ loop ;  count-up . cr
