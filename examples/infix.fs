\ Teaches the compiler infix arithmetic: `formula` reads the rest of its line, and compiles it as postfix.
\ The result is ordinary bytecode, as fast as if it had been written that way. `see hypotenuse` shows it.

: peek ( -- address u )  >in @ parse-name rot >in ! ;
: next? ( address u -- flag )  peek compare 0= dup if parse-name 2drop then ;

defer sum
: factor  s" (" next? if  sum  s" )" next? 0= abort" a ) is missing"  else parse-name evaluate then ;
: product
  factor begin
    s" *" next? if factor postpone * else
    s" /" next? if factor postpone / else exit then then
  again ;
:noname
  product begin
    s" +" next? if product postpone + else
    s" -" next? if product postpone - else exit then then
  again ; is sum
: formula  sum ; immediate

3 value a  4 value b
: hypotenuse ( -- square )  formula a * a + b * b
;
: difference ( -- n )  formula ( a * a - b * b ) / ( a + b )
;
hypotenuse . cr
difference . cr
: answer  formula 2 * ( a + b ) * a
;
answer . cr
