CREATE TABLE products (name TEXT PRIMARY KEY, cents INTEGER NOT NULL);
INSERT INTO products VALUES ('tea', 300), ('cake', 450);

-- Rules are loaded in the order of their positions, so each can use those before it.
CREATE TABLE rules (position INTEGER PRIMARY KEY, name TEXT UNIQUE NOT NULL, source TEXT NOT NULL);
INSERT INTO rules (name, source) VALUES
    ('percent',  ': percent ( cents n -- cents )  100 */ ;'),
    ('discount', ': discount ( cents -- cents )  quantity 10 >= if 90 percent then ;'),
    ('total',    ': total ( -- cents )  price quantity * discount  dup 2000 < if s" small order" note then ;');
