\ `t{ code -> results }t` prints its line if the code leaves other results. `done` prints how many held.
\ All files here but recent.fs also run on gforth, as in `gforth check.fs float.fs -e bye`.

variable held  variable found  create results 64 cells allot
: t{ ;
: -> ( results -- )  depth dup found ! 0 ?do results i cells + ! loop ;
: same? ( results -- flag )
  depth found @ = depth 1- 0 ?do swap results i cells + @ = and loop ;
: }t ( results -- )  same? if 1 held +! else ." wrong: " source type cr then ;
: done  held ? ." held" cr ;

\ `try" text"` evaluates the text, and gives only what it throws.
: try ( address u -- code )  depth 2 - >r ['] evaluate catch  r> swap >r >r begin depth r@ > while drop repeat r> drop r> ;
: try"  [char] " parse try ;
: same$ ( a u b v -- flag )  compare 0= ;
-1 1 rshift constant max-n  max-n invert constant min-n
