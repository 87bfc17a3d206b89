CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('coordinator_0008');
CREATE TABLE auctions (
	id TEXT NOT NULL,
	definition TEXT NOT NULL,
	state TEXT NOT NULL,
	closes_at DOUBLE,
	PRIMARY KEY (id)
);
CREATE TABLE bids (
	auction TEXT NOT NULL,
	participant TEXT NOT NULL,
	id TEXT NOT NULL,
	bid TEXT NOT NULL,
	PRIMARY KEY (auction, participant, id),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE history (
	life BIGINT NOT NULL,
	version BIGINT NOT NULL,
	at DOUBLE NOT NULL,
	doubts TEXT NOT NULL,
	PRIMARY KEY (life)
);
INSERT INTO "history" VALUES(0,0,0.0,'[]');
CREATE TABLE intraday_networks (
	auction TEXT NOT NULL,
	network TEXT NOT NULL,
	PRIMARY KEY (auction),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE intraday_reports (
	auction TEXT NOT NULL,
	exchange TEXT NOT NULL,
	number BIGINT NOT NULL,
	report TEXT NOT NULL,
	PRIMARY KEY (auction, exchange, number),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE intraday_resting (
	auction TEXT NOT NULL,
	id TEXT NOT NULL,
	resting TEXT NOT NULL,
	PRIMARY KEY (auction, id),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE intraday_sessions (
	auction TEXT NOT NULL,
	entries BIGINT NOT NULL,
	latest TEXT NOT NULL,
	done BOOLEAN NOT NULL,
	PRIMARY KEY (auction),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE intraday_trades (
	auction TEXT NOT NULL,
	number BIGINT NOT NULL,
	at TEXT NOT NULL,
	sell_zone TEXT NOT NULL,
	buy_zone TEXT NOT NULL,
	seller TEXT NOT NULL,
	buyer TEXT NOT NULL,
	sale TEXT NOT NULL,
	purchase TEXT NOT NULL,
	period INTEGER NOT NULL,
	periods INTEGER NOT NULL,
	quantity DOUBLE NOT NULL,
	price DOUBLE NOT NULL,
	PRIMARY KEY (auction, number),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE joint_decisions (
	day TEXT NOT NULL,
	market TEXT NOT NULL,
	number INTEGER NOT NULL,
	content TEXT NOT NULL,
	PRIMARY KEY (day, market, number),
	FOREIGN KEY(day) REFERENCES auctions (id)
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
CREATE TABLE outbox (
	auction TEXT NOT NULL,
	market TEXT NOT NULL,
	number INTEGER NOT NULL,
	role TEXT NOT NULL,
	peer TEXT NOT NULL,
	step TEXT NOT NULL,
	attempt INTEGER,
	PRIMARY KEY (auction, market, number, role, peer)
);
CREATE TABLE receipts (
	"key" TEXT NOT NULL,
	request TEXT NOT NULL,
	receipt TEXT NOT NULL, at DOUBLE,
	PRIMARY KEY ("key")
);
CREATE TABLE runs (
	auction TEXT NOT NULL,
	limits TEXT NOT NULL,
	result TEXT,
	bid_schedule TEXT,
	failure TEXT,
	decoupled TEXT NOT NULL,
	told BOOLEAN NOT NULL,
	PRIMARY KEY (auction),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE settlements (
	subject TEXT NOT NULL,
	details TEXT, itemised BOOLEAN,
	PRIMARY KEY (subject)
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
CREATE INDEX ix_runs_told ON runs (told);
CREATE INDEX ix_intraday_sessions_done ON intraday_sessions (done);
CREATE INDEX ix_votes_state ON votes (state);
CREATE INDEX ix_receipts_at ON receipts (at);
