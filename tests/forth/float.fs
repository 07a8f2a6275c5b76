\ Floats. `bits` brings one to the data stack, where results are compared.

fvariable slot  : bits slot f! slot @ ;  : bits2 bits bits ;  : bits3 bits2 bits ;
: near 1e-14 f~ ;  1e 0e f/ fconstant infinity  0e 0e f/ fconstant nan

t{ 1e bits 1.5E0 bits -.25e+1 bits 1.e- bits -> $3FF0000000000000 $3FF8000000000000 $C004000000000000 1e bits }t
t{ 1e 2e fswap bits2 1e fdup bits2 1e 2e fdrop bits -> 2e 1e bits2 1e 1e bits2 1e bits }t
t{ 1e 2e 3e frot bits3 1e 2e fover bits3 -> 2e 3e 1e bits3 1e 2e 1e bits3 }t
t{ 1e 2e ftuck bits3 1e 2e fnip bits -> 2e 1e 2e bits3 2e bits }t
t{ 1e 2e 1 fpick bits3 :noname 1e 2e 1 fpick ; execute bits3 -> 1e 2e 1e bits3 1e 2e 1e bits3 }t
t{ fdepth 1e :noname 2e fdepth ; execute fdrop fdrop -> 0 2 }t

t{ 7e 2e f+ f>s 7e 2e f- f>s 7e 2e f* f>s 7e 2e f/ bits -> 9 5 14 3.5e bits }t
t{ 2e fnegate f>s -3e fabs f>s 1e 2e fmin f>s 1e 2e fmax f>s 9e fsqrt f>s -> -2 3 1 2 3 }t
t{ -1.5e floor f>s -1.5e ftrunc f>s 2.5e fround f>s 3.5e fround f>s -7e 2e fmod f>s -> -2 -1 2 4 -1 }t
t{ 0.25e 1/f f>s 3e f2* f>s 8e f2/ f>s 3e f**2 f>s 2e 3 fm* f>s 8e 2 fm/ f>s 8e 3 2 fm*/ f>s -> 4 6 4 9 6 4 12 }t
t{ 1e 2e f< 1e 2e f> 1e 1e f= 1e 1e f<> 1e 1e f<= 1e 2e f>= -> -1 0 -1 0 -1 0 }t
t{ -0e f0= -0e f0< 1e f0> 1e f0<> 0e f0<= -1e f0>= -> -1 0 -1 -1 -1 0 }t
t{ nan nan f= nan nan f<> nan f0< nan 1e f>= -> 0 -1 0 0 }t
t{ 0e -0e 0e f~ 1e 1e 0e f~ 1e 1.1e 0.2e f~ 100e 101e 0.2e f~ 100e 101e -0.01e f~ -> 0 -1 -1 0 -1 }t
t{ 1e 2e 1e f~abs 1e 2e 0.5e f~rel -> 0 -1 }t

t{ -3 s>f f>s -2.9e f>d -5. d>f bits -> -3 -2. -5e bits }t
t{ 0 1 d>f bits -1e20 f>d -1 0 d>f f0> -> 18446744073709551616e bits -100000000000000000000. true }t
t{ 2e 10e f** f>s 2e falog 100e 1e-12 f~ 1000e flog 3e near -> 1024 true true }t
t{ 1e fexp fln 1e near 1e-20 fexpm1 flnp1 1e-20 f= -> true true }t
t{ pi 6e f/ fsin 0.5e near pi fcos -1e near pi 4e f/ ftan 1e near 0e fsincos f>s f>s -> -1 -1 -1 1 0 }t
t{ 1e fasin f2* pi near -1e facos pi near 1e fatan 4e f* pi near 1e 0e fatan2 f2* pi near -> -1 -1 -1 -1 }t
t{ 1e fsinh fasinh 1e near 1e fcosh facosh 1e near 1e ftanh fatanh 1e near -> -1 -1 -1 }t

t{ 0.1e slot df! slot df@ 0.1e f= 0.1e slot sf! slot sf@ 0.1e f= -0.5e slot sf! slot sf@ bits -> -1 0 -0.5e bits }t
t{ falign here 3e f, here over - swap f@ f>s -> 8 3 }t
t{ float 2 floats 0 float+ 2 dfloats 0 dfloat+ 2 sfloats 0 sfloat+ -> 8 16 8 16 8 8 4 }t
t{ 9 faligned 9 dfaligned 9 sfaligned -> 16 16 12 }t
t{ align here 1 allot sfalign here over - swap dfalign here swap - -> 4 8 }t
t{ 1 sffield: s1 ffield: s2 dffield: s3 0 s1 0 s2 0 s3 -> 24 4 8 16 }t
t{ :noname [ 3e ] fliteral infinity ; execute infinity f= f>s -> true 3 }t

: reads >float if bits true else false then ;
t{ s" 1.5" reads s" -.5d1" reads s" 2+3" reads s"   " reads -> 1.5e bits -1 -5e bits -1 2000e bits -1 0 -1 }t
t{ s" -" reads s" 1e1e" reads s"  1" reads s" 1.2.3" reads s" x" reads -> 0 0 0 0 0 }t
t{ -123.456e pad 4 represent pad 4 s" 1235" same$ 0.0999e pad 2 represent pad 2 s" 10" same$ -> 3 -1 -1 -1 0 0 -1 -1 }t
t{ infinity pad 4 represent nip nip precision 5 set-precision precision 15 set-precision -> 0 15 5 }t
t{ 12.345e 7 2 1 f>str-rdp s"   12.35" same$ 1e-9 6 2 1 f>str-rdp s" 1.0E-9" same$ -> true true }t

\ Floats are held in registers across calls, loops and the return stack, wherever their number is known.
: sum ( n -- r ) 0e 0 ?do i s>f f+ loop ;  t{ 1e 5 sum bits2 -> 1e 10e bits2 }t
: mixed 1e 2 >r 3e r@ s>f f* r> s>f f+ f+ ;  t{ mixed bits -> 9e bits }t
: fib fdup 2e f< 0= if fdup 1e f- recurse fswap 2e f- recurse f+ then ;  t{ 10e fib f>s -> 55 }t
: pile 0 ?do i s>f loop ;  : total 1 ?do f+ loop ;  t{ :noname 100 pile 100 total ; execute f>s -> 4950 }t
: maybe if fdrop 5e then ;  t{ 0 maybe 1e 1 maybe f>s fdepth -> 5 0 }t
: uneven 1e if fdrop then ;  t{ 1 uneven fdepth 0 uneven fdepth fdrop -> 0 1 }t
defer op  ' f- is op  t{ :noname 9e 5e 3e op op ; execute f>s -> 7 }t
t{ :noname 1e 2e s" f+" evaluate 2e f* ; execute f>s -> 6 }t
: spoil 1e 2e 3 throw ;  t{ :noname 4e ['] spoil catch f>s fdepth ; execute -> 3 4 0 }t
: scale create f, does> f@ f* ;  3e scale triple  t{ 2e triple :noname triple ; execute f>s -> 18 }t
: forty s" 1e 1e 1e 1e 1e 1e 1e 1e 1e 1e" 4 0 do 2dup evaluate loop 2drop ; immediate
t{ :noname forty 40 total ; execute f>s -> 40 }t
: lengthy fover fover f* frot frot f+ fover fover f* frot frot f+ fover fover f* frot frot f+ fover fover f* frot frot f+ ;
t{ :noname 7e 1e 1e lengthy f>s f>s f>s ; execute -> 11 30 7 }t
t{ s" floating" environment? s" max-float" environment? 1e308 f> -> true true true true }t

\ As in gforth, these go by one comparison, which a NaN fails.
t{ 1e 0e 0e f/ fmax f>s 0e 0e f/ 1e fmin f>s -> 1 1 }t
create xs 1e f, 2e f, 3e f,  create ys 4e f, 5e f, 6e f,
t{ xs 8 ys 8 3 v* f>s 2e xs 16 ys 8 2 faxpy ys f@ f>s ys float+ f@ f>s -> 32 6 11 }t
done
