\ Five bodies that attract each other, for 300,000 steps: floats in locals and in the fields of a structure.
struct
  float% field x   float% field y   float% field z
  float% field vx  float% field vy  float% field vz
  float% field mass
end-struct body%
5 constant count  0.01e fconstant dt
body% count * %allot constant bodies
: body ( n -- body )  body% %size * bodies + ;
: f+! ( r address -- )  dup f@ f+ f! ;
: squares { f: a f: b f: c -- r }  a a f* b b f* f+ c c f* f+ ;
: apart { a b -- dx dy dz }  a x f@ b x f@ f-  a y f@ b y f@ f-  a z f@ b z f@ f- ;

\ A heavy body rests in the middle, and the others start on nearly circular orbits.
: launch { n b -- }
  n s>f { f: r }
  r b x f!  0e b y f!  r 0.1e f* b z f!  0e b vx f!  0e b vz f!
  n if  40e r f/ fsqrt b vy f!  0.01e r f/ b mass f!  else  0e b vy f!  40e b mass f!  then ;
: push { b f: dx f: dy f: dz f: k -- }  dx k f* b vx f+!  dy k f* b vy f+!  dz k f* b vz f+! ;
: attract { a b -- }
  a b apart { f: dx f: dy f: dz }
  dt  dx dy dz squares fdup fsqrt f*  f/ { f: k }
  a dx dy dz b mass f@ k f* fnegate push
  b dx dy dz a mass f@ k f* push ;
: drift { b -- }  b vx f@ dt f* b x f+!  b vy f@ dt f* b y f+!  b vz f@ dt f* b z f+! ;
: advance ( -- )
  count 0 do count i 1+ ?do  j body i body attract  loop loop
  count 0 do i body drift loop ;
: energy ( -- r )
  0e count 0 do
    i body { a }
    a vx f@ a vy f@ a vz f@ squares a mass f@ f* 0.5e f* f+
    count i 1+ ?do  a mass f@ i body mass f@ f*  a i body apart squares fsqrt f/ f-  loop
  loop ;
: report ( -- )  energy 1e9 f* f>s . ;
: main  count 0 do i i body launch loop  report  300000 0 do advance loop  report cr ;
main
