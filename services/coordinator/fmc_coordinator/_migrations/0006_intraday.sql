CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('coordinator_0006');
CREATE TABLE auctions (
	id TEXT NOT NULL,
	definition TEXT NOT NULL,
	state TEXT NOT NULL,
	closes_at DOUBLE,
	attempt INTEGER DEFAULT '0' NOT NULL,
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
CREATE TABLE receipts (
	"key" TEXT NOT NULL,
	request TEXT NOT NULL,
	receipt TEXT NOT NULL,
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
CREATE INDEX ix_auctions_state ON auctions (state);
CREATE INDEX ix_runs_told ON runs (told);
