-- A little of what databases do, to give SQLite's own C code a real profile.
CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT UNIQUE, town TEXT, spent REAL DEFAULT 0);
CREATE TABLE sale(id INTEGER PRIMARY KEY, customer REFERENCES customer, day INTEGER, price REAL);
CREATE INDEX sale_by_customer ON sale(customer, day);
CREATE TRIGGER total AFTER INSERT ON sale BEGIN
  UPDATE customer SET spent = spent + new.price WHERE id = new.customer;
END;
CREATE VIEW numbers AS
  WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 20000) SELECT i FROM n;

BEGIN;
INSERT INTO customer(name, town)
  SELECT printf('%x-%d', i * 7919 % 65521, i), 'town ' || i * i % 97 FROM numbers LIMIT 2000;
INSERT INTO sale(customer, day, price)
  SELECT i * 613 % 2000 + 1, i / 55, i * 37 % 1000 / 4.0 FROM numbers;
COMMIT;

SELECT town, count(*), avg(price) FROM sale JOIN customer ON customer.id = customer
  GROUP BY town HAVING count(*) > 10 ORDER BY 3 DESC;
SELECT upper(name), length(name) FROM customer WHERE name LIKE '%a%1%' ORDER BY spent LIMIT 50;
SELECT name FROM customer c
  WHERE NOT EXISTS (SELECT 1 FROM sale WHERE customer = c.id AND day BETWEEN 10 AND 30);
SELECT date('2020-01-01', day || ' days'), sum(price) OVER (PARTITION BY customer ORDER BY day)
  FROM sale WHERE id % 4 = 0;
SELECT DISTINCT day FROM sale WHERE price > 200 EXCEPT SELECT id FROM customer WHERE spent < 900;
UPDATE sale SET price = round(price * 1.1, 2), day = day + 1 WHERE customer % 5 = 0;
DELETE FROM sale WHERE customer IN (SELECT id FROM customer WHERE town GLOB '*[13]');
ANALYZE;
VACUUM;
