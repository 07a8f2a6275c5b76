\ Locals.

: turn { a b c -- b c a } b c a ;  t{ 1 2 3 turn -> 2 3 1 }t
: old locals| a b | a b ;  t{ 1 2 old -> 2 1 }t
: local bl word count (local) ; immediate  : end-locals 0 0 (local) ; immediate
t{ 1 2 :noname local a local b end-locals a b ; execute -> 2 1 }t
t{ 5 :noname { a } a 1+ to a a ; execute -> 6 }t
t{ 1 2 :noname { dup DEAD } Dup dead ; execute 3 dup -> 1 2 3 3 }t
t{ 1 2. 3e :noname { w: a d: b f: c } b a c f>s 7. to b 8e to c b c f>s ; execute -> 2. 1 3 7. 8 }t
t{ 1 2. 3e 'x' :noname { w^ a d^ b f^ c c^ d } 4 a +! a @ b 2@ c f@ f>s d c@ ; execute -> 5 2. 3 'x' }t
t{ 1 2 :noname { a \ the first
  b ( the second ) -- } b a ; execute -> 2 1 }t

\ They stay in reach of loops, of the return stack and of each other's words.
: grid { n } 0 n 0 do n 0 do i j * n + + loop loop ;  t{ 3 grid -> 36 }t
t{ 1 2 :noname >r { a } a r> a ; execute -> 1 2 1 }t
: first { n } 9 0 do i n = if i n unloop exit then loop -1 ;  t{ 4 first 20 first -> 4 4 -1 }t
: fib { n } n 2 < if n exit then n 1- recurse n 2 - recurse + ;  t{ 10 fib -> 55 }t
: thrice { a } a a a turn + + ;  t{ 1 2 :noname { b } thrice b ; execute -> 3 2 }t
: deep { w^ n } n @ if n @ 1- recurse n @ + else 0 then ;  t{ 10 deep -> 55 }t
: stash { n } n begin dup while dup >r 1- repeat n begin dup while r> rot + swap 1- repeat drop n ;  t{ 4 stash -> 10 4 }t
: adder { n } create n , does> { a } a @ + ;  3 adder add3  t{ 4 add3 -> 7 }t
: fails { w^ a } 5 throw ;  t{ 1 :noname { w^ b } 2 ['] fails catch nip b @ ; execute -> 5 1 }t
t{ 3e :noname { f: x } 0e 4 0 do x i s>f { f: y } y f* f+ loop f>s ; execute -> 18 }t
t{ 1e 2e :noname f>l f>s f@local0 lp+ f>s ; execute -> 1 2 }t

\ One that a branch passes over is out of sight after it.
: inner { a } a if 7 { a } a then a ;  t{ 1 inner 0 inner -> 7 1 0 }t
: after if 1 exit else 2 { a } then a ;  t{ 0 after -> 2 }t
t{ 3 :noname begin 1- dup { a } a 0= until a ; execute -> 0 0 }t
t{ s" #locals" environment? swap 7 > -> true true }t

\ One that every path has declared stays in sight.
t{ 1 :noname dup if { a } else exit then a ; execute -> 1 }t
t{ 2 :noname case 1 of exit endof 2 of 5 { a } endof drop exit endcase a ; execute -> 5 }t
t{ 1 :noname case 1 of 5 { a } endof 2 of exit endof drop exit endcase a ; execute -> 5 }t
t{ :noname 3 0 do i { a } loop a ; execute :noname 2 0 do 3 0 do i j + s>f { f: a } loop loop a f>s ; execute -> 2 3 }t
t{ 7 :noname { a } 3 0 ?do i { a } loop a ; execute -> 7 }t
t{ 7 :noname { a } 3 0 do i 1 = if leave then i { a } loop a ; execute -> 7 }t
t{ :noname 9 0 do i { a } i 4 = if leave then loop a ; execute -> 4 }t
t{ 257 :noname { c: c } c 515 to c c ; execute -> 1 3 }t
done
