\ Words that reach under their own cells on the return stack, and throws that need no help from the host.

: second r> r> r@ swap >r swap >r ;  t{ :noname 1 >r 2 >r 3 >r second 2rdrop rdrop ; execute -> 2 }t
: push r> swap >r >r ;  : pull r> r> swap >r ;  t{ :noname 1 push 2 push pull pull ; execute -> 2 1 }t
: index r> r@ swap >r ;  t{ :noname { n } 1e n 0 do index n loop f>s ; 2 swap execute -> 0 2 1 2 1 }t
: leaves r> drop ;  : inner 1 leaves 2 ;  : outer inner 3 ;  t{ inner outer -> 1 1 3 }t
: unless 0= if rdrop then ;  : some dup unless 1+ ;  t{ 0 some 5 some :noname 0 some 5 some ; execute -> 0 6 0 6 }t
: two rdrop rdrop ;  : a two 1 ;  : b a 2 ;  : c b 3 ;  t{ c -> 3 }t
: break rdrop unloop ;  : upto 9 0 do i 2 = if break then i loop 9 ;  t{ :noname upto 7 ; execute -> 0 1 7 }t
defer later  : through 1 later 2 ;  : round through 3 ;  ' leaves is later  t{ through round -> 1 1 3 }t
: by-token ['] leaves execute 4 ;  t{ :noname by-token 5 ; execute -> 5 }t
: stopper create does> drop rdrop ;  stopper stop  : d 1 stop 2 ;  t{ :noname d 3 ; execute -> 1 3 }t
: floating 2e rdrop ;  : e 1e floating 3e ;  t{ :noname e f+ f>s ; execute -> 3 }t
: spill r> swap dup begin dup while 3 roll >r 1- repeat drop >r >r ;
t{ 7 8 :noname 5 { n } 2 spill n r> r> r> ; execute -> 5 2 7 8 }t

: odd dup 1 and throw 1+ ;  t{ :noname 2 ['] odd catch 3 ['] odd catch ; execute -> 3 0 3 1 }t
: piles 1 2 3 4 throw ;  t{ :noname 9 ['] piles catch ; execute -> 9 4 }t
: looped 5 0 do i 3 = if i throw then loop ;  t{ :noname 8 >r ['] looped catch r> ; execute -> 3 8 }t
: both dup throw 1 swap / ;  t{ :noname 0 ['] both catch 0< nip 6 ['] both catch nip ; execute -> true 6 }t
done
