-- Exercises the parser, the planner, the b-trees, the sorter and many functions.
PRAGMA foreign_keys = ON;
CREATE TABLE shop(id INTEGER PRIMARY KEY, name TEXT UNIQUE COLLATE NOCASE, region INT CHECK (region < 7));
CREATE TABLE sale(id INTEGER PRIMARY KEY, shop REFERENCES shop ON DELETE CASCADE, day TEXT, amount REAL,
                  note BLOB, cents INT GENERATED ALWAYS AS (CAST(amount * 100 AS INT)));
CREATE TABLE audit(shop INT, kind TEXT, times INT, PRIMARY KEY (shop, kind)) WITHOUT ROWID;
CREATE TRIGGER counted AFTER UPDATE ON sale BEGIN
  INSERT INTO audit VALUES (new.shop, iif(new.amount > old.amount, 'up', 'down'), 1)
    ON CONFLICT DO UPDATE SET times = times + 1;
END;
WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 200)
  INSERT INTO shop SELECT i, printf('%c%04x', char(65 + i % 26), i * 7919), i % 7 FROM n;
WITH RECURSIVE n(i, r) AS (VALUES (1, 42) UNION ALL SELECT i + 1, (r * 1103515245 + 12345) % 2147483648 FROM n WHERE i < 20000)
  INSERT INTO sale(shop, day, amount, note)
  SELECT 1 + (r >> 8) % 200, date('2020-02-27', (r >> 4) % 900 || ' days'), (r >> 10) % 4000 / 4.0,
         iif(i % 97, NULL, zeroblob(r % 9000)) FROM n;
CREATE INDEX by_shop ON sale(shop, day DESC);
CREATE INDEX large ON sale(cents) WHERE amount > 900;
ANALYZE;
SELECT region, count(*), sum(cents), round(avg(amount), 3), min(day), max(length(note))
  FROM sale JOIN shop ON shop.id = sale.shop GROUP BY region HAVING count(*) > 10 ORDER BY 3;
SELECT id, rank() OVER w, sum(cents) OVER (w ROWS 3 PRECEDING), lag(day) OVER w
  FROM sale WHERE shop IN (3, 150) WINDOW w AS (PARTITION BY shop ORDER BY day, id) LIMIT 12 OFFSET 90;
SAVEPOINT trial;
UPDATE sale SET amount = amount * 1.5 - 200 WHERE day BETWEEN '2021-01-01' AND '2021-06-30' OR id % 50 = 0;
SELECT kind, sum(times) FROM audit GROUP BY kind;
ROLLBACK TO trial;
RELEASE trial;
DELETE FROM shop WHERE name LIKE 'a%' OR name GLOB '[X-Z]*f' RETURNING upper(name);
ALTER TABLE shop RENAME COLUMN region TO area;
SELECT group_concat(name, ' ') FROM (SELECT name FROM shop s
  WHERE NOT EXISTS (SELECT 1 FROM sale WHERE shop = s.id AND amount > 990) ORDER BY name);
SELECT count(*) FROM (SELECT day FROM sale WHERE shop < 40 INTERSECT SELECT day FROM sale WHERE cents % 3 = 0
  EXCEPT SELECT day FROM sale WHERE strftime('%w', day) = '0');
SELECT json_group_object(area, n) FROM (SELECT area, count(sale.id) n FROM shop
  LEFT JOIN sale ON sale.shop = shop.id AND note NOT NULL GROUP BY 1);
SELECT key, type, atom FROM json_tree(json_set('{"a":[1,2.5,"\u00e9"]}', '$.b', json('[null,true]')));
SELECT hex(-1 << 40), 9223372036854775807 + 1, -7 % 3, substr('größer', -4, 2), quote(x'00ff'), trim('xxaxx', 'x'),
       replace('banana', 'an', 'A'), instr('banana', 'nan'), julianday('2000-01-01 06:00'), CAST('1e3x' AS INT);
VACUUM;
PRAGMA integrity_check;
