\ Stacks, arithmetic, comparisons and numbers.

t{ 1 dup -> 1 1 }t  t{ 1 2 drop -> 1 }t  t{ 1 2 swap -> 2 1 }t  t{ 1 2 over -> 1 2 1 }t
t{ 1 2 3 rot -> 2 3 1 }t  t{ 1 2 3 -rot -> 3 1 2 }t  t{ 1 2 nip -> 2 }t  t{ 1 2 tuck -> 2 1 2 }t
t{ 0 ?dup 4 ?dup -> 0 4 4 }t  t{ 7 8 depth -> 7 8 2 }t  t{ noop -> }t
t{ 5 6 7 2 pick 0 pick -> 5 6 7 5 5 }t  t{ 5 6 7 8 3 roll 0 roll -> 6 7 8 5 }t
t{ :noname 2 pick 3 roll ; 4 5 6 3 roll execute -> 5 6 4 4 }t
t{ 1 2 2dup -> 1 2 1 2 }t  t{ 1 2 3 2drop -> 1 }t  t{ 1 2 3 4 2over -> 1 2 3 4 1 2 }t
t{ 1 2 3 4 2swap -> 3 4 1 2 }t  t{ 1 2 3 4 2nip -> 3 4 }t  t{ 1 2 3 4 5 6 2rot -> 3 4 5 6 1 2 }t
t{ :noname 1 >r 2 >r r@ r> rdrop ; execute -> 2 2 }t
t{ :noname 1 2 2>r r@ 2r@ 2r> ; execute -> 2 1 2 1 2 }t

t{ 3 4 + 3 4 - -3 4 * -> 7 -1 -12 }t  t{ max-n 1+ min-n 1- -> min-n max-n }t
t{ 7 2 / -7 2 / 7 -2 / -7 -2 / -> 3 -4 -4 3 }t  t{ 7 2 mod -7 2 mod 7 -2 mod -7 -2 mod -> 1 1 -1 -1 }t
t{ -7 2 /mod min-n max-n /mod -> 1 -4 max-n 1- -2 }t
t{ -3 2* -3 2/ min-n 2* -> -6 -2 0 }t  t{ 5 negate -5 abs min-n abs -> -5 5 min-n }t
t{ -1 1 min -1 1 max -> -1 1 }t  t{ 12 10 and 12 10 or 12 10 xor 12 invert -> 8 14 6 -13 }t
t{ 3 62 lshift -1 63 rshift 5 0 lshift -> $c000000000000000 1 5 }t

t{ true false -> -1 0 }t  t{ 1 1 = 1 2 = 1 1 <> 1 2 <> -> -1 0 0 -1 }t
t{ -1 0 < 0 0 < 0 -1 > 0 0 > -> -1 0 -1 0 }t  t{ 1 1 <= 2 1 <= 1 1 >= 1 2 >= -> -1 0 -1 0 }t
t{ 1 -1 u< -1 1 u< -1 1 u> 1 1 u> -> -1 0 -1 0 }t  t{ 1 1 u<= -1 1 u<= 1 1 u>= 1 -1 u>= -> -1 0 -1 0 }t
t{ 0 0= 5 0= 0 0<> 5 0<> -> -1 0 0 -1 }t  t{ min-n 0< 0 0< 1 0> 0 0> -> -1 0 -1 0 }t
t{ 0 0<= 1 0<= 0 0>= -1 0>= -> -1 0 -1 0 }t
t{ 1 1 3 within 3 1 3 within 0 5 1 within 2 2 2 within max-n 0 min-n within -> -1 0 -1 0 -1 }t

t{ -5 s>d 5 s>d -5. d>s -> -5 -1 5 0 -5 }t
t{ min-n min-n m* -3 4 m* -1 -1 um* -> 0 1 62 lshift -12 -1 1 -2 }t
t{ -7. 2 fm/mod -7. 2 sm/rem 7. 2 um/mod -> 1 -4 -1 -3 1 3 }t
t{ 1 -1 4 fm/mod 1 -1 4 sm/rem -> 1 -1 62 lshift -3 -1 62 lshift 1+ }t
t{ 5 1 4 um/mod -1 0 2 um/mod 9 0 -1 um/mod -> 1 1 62 lshift 1+ 1 max-n 9 0 }t
t{ -7 2 3 */ max-n 6 8 */ -7 2 3 */mod max-n 2 max-n */mod -> -5 6917529027641081855 1 -5 0 2 }t

t{ -1 0 1. d+ 0 1 1. d- 5. -7 m+ -> 0 1 -1 0 -2. }t  t{ 0 1 dnegate 3. dnegate -3. dabs 3. dabs -> 0 -1 -3. 3. 3. }t
t{ min-n 0 d2* 0 1 d2/ -3. d2/ -> 0 1 min-n 0 -2. }t  t{ 0. d0= 0 1 d0= -1. d0< -1 0 d0< -> -1 0 -1 0 }t
t{ 1 2 1 2 d= 1 2 1 3 d= 1. 2. d<> 1. 1. d<> -> -1 0 -1 0 }t
t{ -1. 1. d< 1 0 -1 0 d< 1. 1. d< 2. 1. d> -> -1 -1 0 -1 }t  t{ 1. 1. d<= 2. 1. d<= 1. 1. d>= 1. 2. d>= -> -1 0 -1 0 }t
t{ 1. -1. du< -1. 1. du< 1. 2. du< -> -1 0 -1 }t  t{ -1. 2. dmax -1. 2. dmin -> 2. -1. }t
t{ 5. 7 11 m*/ 5. -7 11 m*/ -6. 7 2 m*/ 0. -7 2 m*/ -> 3. -4. -21. 0. }t
t{ -1 max-n max-n max-n m*/ 0 min-n 8 16 m*/ -> -1 max-n 0 min-n 2/ }t

t{ $fF #-12 %101 'a' $-10 -$10 0x1f -> 255 -12 5 97 -16 -16 31 }t
t{ 1.5 #12. $-1. 18446744073709551616. -> 15 0 12 0 -1 -1 0 1 }t
t{ hex ff #10 base @ decimal base @ -> 255 10 16 10 }t  t{ 36 base ! zz decimal -> 1295 }t
t{ try" 12a" try" %2" -> -13 -13 }t
t{ 1. s" 23x4" >number nip -> 123. 2 }t  t{ 0. s" -1" >number nip 0. s" " >number nip -> 0. 2 0. 0 }t
t{ 0. s" 18446744073709551617" >number nip -> 1 1 0 }t  t{ 0. s" fFg" hex >number decimal nip -> 255. 1 }t

t{ 1234. <# # # char . hold #s -1 sign 0 sign #> s" -12.34" same$ -> true }t
t{ 0. <# #s #> s" 0" same$  0. <# #> nip -> true 0 }t
t{ -1. <# #s #> s" 340282366920938463463374607431768211455" same$ -> true }t
t{ -1. 2 base ! <# #s #> decimal nip  35. 36 base ! <# # #> decimal drop c@ -> 128 'Z' }t
done
