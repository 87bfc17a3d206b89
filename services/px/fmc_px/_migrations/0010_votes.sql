CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('px_0010');
CREATE TABLE auctions (
	id TEXT NOT NULL,
	definition TEXT NOT NULL,
	state TEXT NOT NULL,
	closes_at DOUBLE,
	PRIMARY KEY (id)
);
CREATE TABLE books (
	id INTEGER NOT NULL,
	auction TEXT NOT NULL,
	zone TEXT NOT NULL,
	schedule TEXT, version INTEGER DEFAULT '0' NOT NULL,
	PRIMARY KEY (id),
	CONSTRAINT one_book_per_zone UNIQUE (auction, zone),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE changes (
	book INTEGER NOT NULL,
	participant TEXT NOT NULL,
	number INTEGER NOT NULL,
	content BLOB NOT NULL,
	PRIMARY KEY (book, participant, number),
	FOREIGN KEY(book) REFERENCES books (id)
);
CREATE TABLE futures_contracts (
	name TEXT NOT NULL,
	state TEXT NOT NULL,
	last_price DOUBLE,
	settlement_price DOUBLE,
	final_price DOUBLE,
	PRIMARY KEY (name)
);
CREATE TABLE futures_days (
	day DATE NOT NULL,
	last_trade INTEGER NOT NULL,
	report TEXT NOT NULL,
	PRIMARY KEY (day)
);
CREATE TABLE futures_given_prices (
	zone TEXT NOT NULL,
	start BIGINT NOT NULL,
	price DOUBLE NOT NULL,
	PRIMARY KEY (zone, start)
);
CREATE TABLE futures_orders (
	number INTEGER NOT NULL,
	participant TEXT NOT NULL,
	id TEXT NOT NULL,
	contract TEXT NOT NULL,
	side TEXT NOT NULL,
	price DOUBLE NOT NULL,
	content TEXT NOT NULL,
	status TEXT NOT NULL,
	unfilled DOUBLE NOT NULL,
	shown DOUBLE NOT NULL,
	time BIGINT NOT NULL,
	PRIMARY KEY (number)
);
CREATE TABLE futures_positions (
	contract TEXT NOT NULL,
	participant TEXT NOT NULL,
	tenths BIGINT NOT NULL,
	basis TEXT NOT NULL,
	PRIMARY KEY (contract, participant)
);
CREATE TABLE futures_trades (
	number INTEGER NOT NULL,
	contract TEXT NOT NULL,
	at TEXT NOT NULL,
	sale INTEGER NOT NULL,
	purchase INTEGER NOT NULL,
	quantity DOUBLE NOT NULL,
	price DOUBLE NOT NULL,
	PRIMARY KEY (number)
);
CREATE TABLE history (
	life BIGINT NOT NULL,
	version BIGINT NOT NULL,
	at DOUBLE NOT NULL,
	doubts TEXT NOT NULL,
	PRIMARY KEY (life)
);
INSERT INTO "history" VALUES(0,0,0.0,'[]');
CREATE TABLE intraday_days (
	auction TEXT NOT NULL,
	batch BIGINT NOT NULL,
	report BIGINT NOT NULL,
	closed BOOLEAN NOT NULL,
	PRIMARY KEY (auction),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE intraday_fills (
	auction TEXT NOT NULL,
	trade BIGINT NOT NULL,
	side TEXT NOT NULL,
	at TEXT NOT NULL,
	"order" TEXT NOT NULL,
	participant TEXT NOT NULL,
	zone TEXT NOT NULL,
	period INTEGER NOT NULL,
	periods INTEGER NOT NULL,
	quantity DOUBLE NOT NULL,
	price DOUBLE NOT NULL,
	PRIMARY KEY (auction, trade, side),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE intraday_orders (
	auction TEXT NOT NULL,
	alias TEXT NOT NULL,
	participant TEXT NOT NULL,
	id TEXT NOT NULL,
	terms TEXT NOT NULL,
	batch BIGINT NOT NULL,
	status TEXT NOT NULL,
	tenths_filled BIGINT NOT NULL,
	reason TEXT,
	PRIMARY KEY (auction, alias),
	CONSTRAINT one_intraday_order_per_id UNIQUE (auction, participant, id),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE ledger (
	subject TEXT NOT NULL,
	number INTEGER NOT NULL,
	entry TEXT NOT NULL,
	role TEXT NOT NULL,
	name TEXT NOT NULL,
	item TEXT NOT NULL,
	cents BIGINT NOT NULL,
	reason TEXT, deliveries BLOB,
	PRIMARY KEY (subject, number),
	FOREIGN KEY(subject) REFERENCES settlements (subject)
);
CREATE TABLE members (
	participant TEXT NOT NULL,
	PRIMARY KEY (participant)
);
CREATE TABLE receipts (
	"key" TEXT NOT NULL,
	request TEXT NOT NULL,
	receipt TEXT NOT NULL, at DOUBLE,
	PRIMARY KEY ("key")
);
CREATE TABLE removals (
	book INTEGER NOT NULL,
	participant TEXT NOT NULL,
	id TEXT NOT NULL,
	reason TEXT NOT NULL,
	removed_at TEXT NOT NULL,
	FOREIGN KEY(book) REFERENCES books (id)
);
CREATE TABLE runs (
	auction TEXT NOT NULL,
	members TEXT NOT NULL,
	PRIMARY KEY (auction),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE settlements (
	subject TEXT NOT NULL,
	details TEXT, itemised BOOLEAN,
	PRIMARY KEY (subject)
);
CREATE TABLE suspensions (
	participant TEXT NOT NULL,
	reason TEXT NOT NULL,
	PRIMARY KEY (participant)
);
CREATE TABLE tokens (
	digest TEXT NOT NULL,
	role TEXT NOT NULL,
	name TEXT NOT NULL,
	issued_at TEXT NOT NULL,
	PRIMARY KEY (digest)
);
CREATE TABLE votes (
	auction TEXT NOT NULL,
	market TEXT NOT NULL,
	number INTEGER NOT NULL,
	attempt INTEGER NOT NULL,
	state TEXT NOT NULL,
	PRIMARY KEY (auction, market, number)
);
CREATE INDEX ix_auctions_state ON auctions (state);
CREATE INDEX ix_removals_book ON removals (book);
CREATE INDEX intraday_orders_by_status ON intraday_orders (auction, status, participant);
CREATE INDEX intraday_fills_by_order ON intraday_fills (auction, participant, "order");
CREATE INDEX futures_orders_by_book ON futures_orders (status, contract);
CREATE INDEX futures_orders_by_participant ON futures_orders (participant, status);
CREATE INDEX ix_futures_trades_sale ON futures_trades (sale);
CREATE INDEX ix_futures_trades_contract ON futures_trades (contract);
CREATE INDEX ix_futures_trades_purchase ON futures_trades (purchase);
CREATE INDEX ix_votes_state ON votes (state);
CREATE INDEX ix_receipts_at ON receipts (at);
