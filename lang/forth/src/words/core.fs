\ Stacks, single-cell arithmetic and execution.

: dup ( a -- a a ) DUP ;
: drop ( a -- ) POP ;
: ?dup ( a -- a a | 0 ) ?DUP ;
: swap ( a b -- b a ) SWAP ;
: over ( a b -- a b a ) OVER ;
: rot ( a b c -- b c a ) ROT ;
: -rot ( a b c -- c a b ) rot rot ;
: nip ( a b -- b ) PUT 0 ;
: tuck ( a b -- b a b ) swap over ;
: pick ( xu .. x0 u -- xu .. x0 xu ) NTH ;
: roll ( xu .. x0 u -- .. x0 xu ) ROLL ;
: depth ( -- n ) DEPTH ;
: 2dup ( a b -- a b a b ) over over ;
: 2drop ( a b -- ) DROP 2 ;
: 2over ( a b c d -- a b c d a b ) 3 pick 3 pick ;
: 2swap ( a b c d -- c d a b ) rot >r rot r> ;
: 2rot ( a b c d e f -- c d e f a b ) 2>r 2swap 2r> 2swap ;
: 2nip ( a b c d -- c d ) PUT 1 PUT 1 ;

\ Forth's return stack is the side stack. No standard word has a return address there, so these work when called, too.
: >r ( a -- ) TOSIDE ;
: r> ( -- a ) FROMSIDE ;
: r@ ( -- a ) GETLOCAL 0 ;
: rdrop ( -- ) LEAVE 1 ;
: 2>r ( a b -- ) swap >r >r ;
: 2r> ( -- a b ) r> r> swap ;
: 2r@ ( -- a b ) GETLOCAL 1 GETLOCAL 0 ;
: n>r ( xn .. x1 n -- ) dup begin dup while rot >r 1- repeat drop >r ;
: nr> ( -- xn .. x1 n ) r> dup begin dup while r> -rot 1- repeat drop ;
: i ( -- n ) GETLOCAL 0 ;
: j ( -- n ) GETLOCAL 2 ;
: k ( -- n ) GETLOCAL 4 ;
: unloop ( -- ) LEAVE 2 ;

: + ( a b -- c ) ADD64 ;
: - ( a b -- c ) SUB64 ;
: * ( a b -- c ) MUL64 ;
: / ( a b -- quotient ) FLOORDIV64 ;
: mod ( a b -- remainder ) FLOORMOD64 ;
: /mod ( a b -- remainder quotient ) 2dup / (with-remainder) ;
: (with-remainder) ( a b quotient -- remainder quotient ) dup >r * - r> ;
: 1+ ( a -- b ) 1 + ;
: 1- ( a -- b ) 1 - ;
: 2* ( a -- b ) 1 SHL64 ;
: 2/ ( a -- b ) 1 SAR64 ;
: negate ( a -- b ) NEG64 ;
: abs ( a -- u ) ABS64 ;
: min ( a b -- c ) MIN64 ;
: max ( a b -- c ) MAX64 ;
: and ( a b -- c ) AND64 ;
: or ( a b -- c ) OR64 ;
: xor ( a b -- c ) XOR64 ;
: invert ( a -- b ) NOT64 ;
: lshift ( a u -- b ) SHL64 ;
: rshift ( a u -- b ) SHR64 ;

\ Instructions compare to 1 or 0, and Forth's true is -1. A branch that follows drops the `negate`.
: true ( -- flag ) -1 ;
: false ( -- flag ) 0 ;
: = ( a b -- flag ) EQ64 negate ;
: <> ( a b -- flag ) NE64 negate ;
: < ( a b -- flag ) LT64 negate ;
: > ( a b -- flag ) GT64 negate ;
: <= ( a b -- flag ) LE64 negate ;
: >= ( a b -- flag ) GE64 negate ;
: u< ( u v -- flag ) BELOW64 negate ;
: u> ( u v -- flag ) ABOVE64 negate ;
: u<= ( u v -- flag ) u> 0= ;
: u>= ( u v -- flag ) u< 0= ;
: 0= ( a -- flag ) 0 = ;
: 0<> ( a -- flag ) 0 <> ;
: 0< ( a -- flag ) 0 < ;
: 0> ( a -- flag ) 0 > ;
: 0<= ( a -- flag ) 0 <= ;
: 0>= ( a -- flag ) 0 >= ;
: within ( a low high -- flag ) over - >r - r> u< ;

: execute ( xt -- ) CALLTOKEN ;
: noop ( -- ) ;
: exit ( -- ) EXIT ;

: state ( -- address ) STATE ;
: >in ( -- address ) TO-IN ;
: environment? ( address u -- ... true | false )
  2dup environment-wordlist search-wordlist if nip nip execute true else (environment?) then ;

\ These can make the interpreter go round for ever. As bytecode they use fuel, so a limit stops that.
: evaluate ( address u -- ) (evaluate) ;
: restore-input ( xn .. x1 n -- failed ) (restore-input) ;
