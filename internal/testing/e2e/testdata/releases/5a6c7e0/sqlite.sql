PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE goose_db_version (
		id INTEGER PRIMARY KEY AUTOINCREMENT,
		version_id INTEGER NOT NULL,
		is_applied INTEGER NOT NULL,
		tstamp TIMESTAMP DEFAULT (datetime('now'))
	);
INSERT INTO goose_db_version VALUES(1,0,1,'2026-12-19 02:53:31');
INSERT INTO goose_db_version VALUES(2,1,1,'2026-12-19 02:53:31');
INSERT INTO goose_db_version VALUES(3,2,1,'2026-12-19 02:53:31');
INSERT INTO goose_db_version VALUES(4,3,1,'2026-12-19 02:53:31');
INSERT INTO goose_db_version VALUES(5,4,1,'2026-12-19 02:53:31');
INSERT INTO goose_db_version VALUES(6,5,1,'2026-12-19 02:53:31');
INSERT INTO goose_db_version VALUES(7,6,1,'2026-12-19 02:53:31');
INSERT INTO goose_db_version VALUES(8,7,1,'2026-12-19 02:53:31');
CREATE TABLE changes (
    id      INTEGER PRIMARY KEY CHECK (id = 1),
    counter BIGINT NOT NULL
);
INSERT INTO changes VALUES(1,39);
CREATE TABLE accounts (
    id         TEXT PRIMARY KEY,
    email      TEXT NOT NULL UNIQUE,
    username   TEXT NOT NULL UNIQUE,
    issuer     TEXT NOT NULL,
    subject    TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
INSERT INTO accounts VALUES('01a28c38-084f-786b-ad5d-4aab3152739a','first@example.org','first','http://127.0.0.1:29471/issuer','user_7f425b932be58d9b4ed28698',1797648812111);
INSERT INTO accounts VALUES('01a28c38-0854-7a3f-a8b4-caaa2148869e','stranger@example.net','stranger','http://127.0.0.1:29471/issuer','user_991823ee783cbc7443ea3654',1797648812116);
INSERT INTO accounts VALUES('01a28c38-086e-75a5-bf0c-2392f4663f99','ana@example.com','ana','http://127.0.0.1:29471/issuer','user_8e43ca37701228e74983efdb',1797648812142);
INSERT INTO accounts VALUES('01a28c38-094e-7f05-8db3-603e84915458','cy@example.com','cy','','',1797648812366);
INSERT INTO accounts VALUES('01a28c38-0967-7434-8dc4-a3cdc5558e8b','bo@example.com','bo','http://127.0.0.1:29471/issuer','user_c828d6b93b6a39e9d9632e86',1797648812390);
CREATE TABLE workspaces (
    id          TEXT PRIMARY KEY,
    slug        TEXT NOT NULL UNIQUE,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    access      TEXT NOT NULL,
    owner_id    TEXT REFERENCES accounts (id),
    created_at  BIGINT NOT NULL,
    updated_at  BIGINT NOT NULL
, tool_search BOOLEAN NOT NULL DEFAULT FALSE);
INSERT INTO workspaces VALUES('01a28c38-07d6-7c37-8420-761dfff645bc','default','default','','licensed',NULL,1797648811990,1797648811990,0);
INSERT INTO workspaces VALUES('01a28c38-0905-7124-88d6-37a6f7d74a6f','crew','Crew','Café & more','members','01a28c38-086e-75a5-bf0c-2392f4663f99',1797648812293,1797648812293,0);
CREATE TABLE tokens (
    id            TEXT PRIMARY KEY,
    workspace_id  TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    holder_id     TEXT REFERENCES accounts (id),
    parent_id     TEXT,
    name          TEXT NOT NULL,
    hash          TEXT NOT NULL UNIQUE,
    prefix        TEXT NOT NULL,
    manage_tokens BOOLEAN NOT NULL,
    created_at    BIGINT NOT NULL,
    expires_at    BIGINT,
    revoked_at    BIGINT,
    last_used_at  BIGINT
, rules TEXT NOT NULL DEFAULT '{}');
INSERT INTO tokens VALUES('01a28c38-096c-7f17-9317-505a38f79406','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0967-7434-8dc4-a3cdc5558e8b',NULL,'bo@example.com','bdfe53a6534552c4fca392c61003f9921017ea4261d097fca1590f8241be068e','mwt_fake',0,1797648812396,NULL,NULL,NULL,'{}');
INSERT INTO tokens VALUES('01a28c38-097d-782f-83ed-905d660180a1','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-086e-75a5-bf0c-2392f4663f99',NULL,'Yearly','095168e848ab04b0f9054173f21a904d1c1ca1289d26af5c7025263ecc1d747a','mwt_fake',0,1797648812413,1829184812413,NULL,NULL,'{}');
INSERT INTO tokens VALUES('01a28c38-09a4-75a2-b474-a81a67222c6c','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-086e-75a5-bf0c-2392f4663f99',NULL,'Reader','b0c40ad75ad3b87dd524701cecb65bda9018b5c138a0db1e45088658eba26be9','mwt_fake',0,1797648812452,NULL,NULL,NULL,'{"allow":["notes__*"],"deny":["*write"]}');
INSERT INTO tokens VALUES('01a28c38-09a9-74e6-9ee1-3094e5118f79','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-086e-75a5-bf0c-2392f4663f99',NULL,'Lost','0572f929f765e0e4647f0fa929c077287b9b3c4fa30fa5e7bf7e1f98ee3e58a9','mwt_fake',0,1797648812457,NULL,1797648812460,NULL,'{}');
INSERT INTO tokens VALUES('01a28c38-09ae-72ed-98b6-fe27d1d0546d','01a28c38-07d6-7c37-8420-761dfff645bc',NULL,NULL,'agent','3ea1bc51cbc5282a4602dce434131fc2a6b219355ee8b475d8bde586e3d1d3cb','mwt_fake',0,1797648812462,NULL,NULL,1797648812000,'{}');
CREATE TABLE api_keys (
    id         TEXT PRIMARY KEY,
    holder_id  TEXT REFERENCES accounts (id),
    name       TEXT NOT NULL,
    hash       TEXT NOT NULL UNIQUE,
    prefix     TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
INSERT INTO api_keys VALUES('01a28c38-0871-74fa-b145-b6174b8b870e','01a28c38-086e-75a5-bf0c-2392f4663f99','Laptop','920d4ada101dbe04140b028d5866f0bcb75626e6203856198eca61da9c96d065','ak_fake-',1797648812145);
CREATE TABLE retired_slugs (
    slug TEXT PRIMARY KEY
);
INSERT INTO retired_slugs VALUES('gone');
CREATE TABLE members (
    id              TEXT PRIMARY KEY,
    workspace_id    TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    account_id      TEXT NOT NULL REFERENCES accounts (id),
    role            TEXT NOT NULL,
    code_hash       TEXT UNIQUE,
    code_expires_at BIGINT,
    created_at      BIGINT NOT NULL,
    joined_at       BIGINT, rules TEXT NOT NULL DEFAULT '{}',
    UNIQUE (workspace_id, account_id)
);
INSERT INTO members VALUES('01a28c38-0906-72fd-a859-4cd83b87281d','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-086e-75a5-bf0c-2392f4663f99','owner',NULL,NULL,1797648812293,1797648812293,'{}');
INSERT INTO members VALUES('01a28c38-094f-708e-b7b5-464e38f641af','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-094e-7f05-8db3-603e84915458','admin','12d75dcec93097ac09de42d2b34156f2282b213d03312078e094833dfb5104c0',1798253612366,1797648812366,NULL,'{}');
INSERT INTO members VALUES('01a28c38-0967-74fb-870f-b39a7364f525','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0967-7434-8dc4-a3cdc5558e8b','member',NULL,1798253612390,1797648812390,1797648812396,'{"deny":["notes__write"]}');
CREATE TABLE secrets (
    id           TEXT PRIMARY KEY,
    workspace_id TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    name         TEXT NOT NULL,
    sealed       TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    updated_at   BIGINT NOT NULL,
    UNIQUE (workspace_id, name)
);
INSERT INTO secrets VALUES('01a28c38-0909-7ea1-9846-382c8326a616','01a28c38-0905-7124-88d6-37a6f7d74a6f','KEY','frZBJ-SmFt43PsOSFwDdiS_-OFkWd3drGVxlILnw3I1fg_7YxX2Tym7AAyWl5Q',1797648812297,1797648812297);
CREATE TABLE servers (
    id              TEXT PRIMARY KEY,
    author_id       TEXT REFERENCES accounts (id),
    author          TEXT NOT NULL,
    slug            TEXT NOT NULL,
    name            TEXT NOT NULL,
    description     TEXT NOT NULL,
    url             TEXT NOT NULL,
    guarded         BOOLEAN NOT NULL,
    auth_type       TEXT NOT NULL,
    auth_secret_key TEXT NOT NULL,
    visibility      TEXT NOT NULL,
    published       BOOLEAN NOT NULL,
    config_schema   TEXT NOT NULL,
    tags            TEXT NOT NULL,
    tools           TEXT NOT NULL,
    search_text     TEXT NOT NULL,
    created_at      BIGINT NOT NULL,
    updated_at      BIGINT NOT NULL, kind TEXT NOT NULL DEFAULT 'proxy', fingerprint TEXT NOT NULL DEFAULT '',
    UNIQUE (author, slug)
);
INSERT INTO servers VALUES('01a28c38-09b1-786e-93e4-a7dd2ad95bd9','01a28c38-086e-75a5-bf0c-2392f4663f99','ana','notes','Notes','Keeps notes','http://127.0.0.1:29471/notes',1,'secret-headers','','public',1,'{}','["text"]','[]','@ana/notes notes keeps notes text',1797648812465,1797648812465,'proxy','');
INSERT INTO servers VALUES('01a28c38-09fa-7c89-8e83-a59549939e85','01a28c38-086e-75a5-bf0c-2392f4663f99','ana','drive','Drive','','http://127.0.0.1:29471/drive',1,'oauth','','private',1,'{}','[]','[]','@ana/drive drive ',1797648812538,1797648812538,'proxy','');
INSERT INTO servers VALUES('01a28c38-0a0d-7074-b3ac-b028d5b0e52f','01a28c38-086e-75a5-bf0c-2392f4663f99','ana','greet','Greet','Greets','',0,'secret-headers','','private',1,'{}','[]','["run"]','@ana/greet greet greets',1797648812557,1797648812629,'function','9439b9bf071a4add5075f9f567a761c3');
INSERT INTO servers VALUES('01a28c38-0a5d-7252-a9bc-9f16e7197b8e','01a28c38-086e-75a5-bf0c-2392f4663f99','ana','welcome','Welcome','Welcomes','',0,'secret-headers','','private',1,'{}','[]','["run"]','@ana/welcome welcome welcomes',1797648812637,1797648812637,'skill','ed0982cab1bf57c16b0c193ea476fb1e');
CREATE TABLE links (
    id                TEXT PRIMARY KEY,
    workspace_id      TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    server_id         TEXT NOT NULL REFERENCES servers (id) ON DELETE CASCADE,
    added_by          TEXT REFERENCES accounts (id),
    prefix            TEXT NOT NULL,
    inject_secrets    TEXT NOT NULL,
    enabled           BOOLEAN NOT NULL,
    display_order     INTEGER NOT NULL,
    approved_revision TEXT NOT NULL,
    created_at        BIGINT NOT NULL, controls TEXT NOT NULL DEFAULT '{}',
    UNIQUE (workspace_id, server_id),
    UNIQUE (workspace_id, prefix)
);
INSERT INTO links VALUES('01a28c38-09c1-7619-91ea-4b458b1c2746','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09b1-786e-93e4-a7dd2ad95bd9','01a28c38-086e-75a5-bf0c-2392f4663f99','notes','["KEY"]',1,0,'4785ec30a1b481558fec79cd18d4a1c6',1797648812481,'{"deny":["notes__erase"],"pin":true,"forward_identity":true}');
INSERT INTO links VALUES('01a28c38-0a06-7913-8b51-5cde3b710f18','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09fa-7c89-8e83-a59549939e85','01a28c38-086e-75a5-bf0c-2392f4663f99','drive','[]',1,0,'e825067f04aaffc030ceeb41c0e52e03',1797648812550,'{"client_id":"tollgate","scopes":["files"]}');
INSERT INTO links VALUES('01a28c38-0a59-7e9c-a068-646dc0245244','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a0d-7074-b3ac-b028d5b0e52f','01a28c38-086e-75a5-bf0c-2392f4663f99','greet','["KEY"]',1,0,'f9991fe67cb9b7d70b69d65324398704',1797648812633,'{}');
INSERT INTO links VALUES('01a28c38-0a66-7403-8592-7a930419a73c','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a5d-7252-a9bc-9f16e7197b8e','01a28c38-086e-75a5-bf0c-2392f4663f99','welcome','[]',1,0,'3bd3535d58b2d95424152673089f27d7',1797648812646,'{}');
CREATE TABLE audit (
    id           TEXT PRIMARY KEY,
    at           BIGINT NOT NULL,
    actor        TEXT NOT NULL,
    actor_id     TEXT NOT NULL,
    credential   TEXT NOT NULL,
    action       TEXT NOT NULL,
    workspace_id TEXT NOT NULL,
    target_id    TEXT NOT NULL,
    detail       TEXT NOT NULL
);
INSERT INTO audit VALUES('01a28c38-0802-7ebb-9928-71edfc98a046',1797648812034,'admin','','admin key','license.grant','','01a28c38-0802-71bb-94c8-c5484018f850','ana@example.com, plan "pro", 5000 calls a month, note "Café ''Zoë''"');
INSERT INTO audit VALUES('01a28c38-0842-74fb-a35c-ef85b1d260d3',1797648812098,'admin','','admin key','license.grant','','01a28c38-0841-7c2a-8c7d-f60146962277','bo@example.com, until 2100-01-01T00:00:00Z, workspaces [crew]');
INSERT INTO audit VALUES('01a28c38-0845-7f32-9f46-35108d30e0cb',1797648812101,'admin','','admin key','license.grant','','01a28c38-0845-78f5-b3d7-2e34e53e8955','cy@example.com');
INSERT INTO audit VALUES('01a28c38-0847-7b54-8a64-e73e2bb2cbcb',1797648812103,'admin','','admin key','license.grant','','01a28c38-0847-7701-9ad4-e3b7d6c3d163','paused@example.com, suspended');
INSERT INTO audit VALUES('01a28c38-0849-73a8-9ac8-51ca59f1aaeb',1797648812105,'admin','','admin key','license.grant','','01a28c38-0848-7eeb-a607-1e789b2f04ef','lapsed@example.com, until 2001-09-09T01:46:40Z');
INSERT INTO audit VALUES('01a28c38-084a-7966-99c9-26feca0d5dfd',1797648812106,'admin','','admin key','license.grant','','01a28c38-084a-7444-bf98-3bd2778133d8','example.org, 1 seats');
INSERT INTO audit VALUES('01a28c38-0871-75c2-b0be-7c4d3566bc82',1797648812145,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','key.issue','','01a28c38-0871-74fa-b145-b6174b8b870e','Laptop, for ana@example.com');
INSERT INTO audit VALUES('01a28c38-08b1-7dbc-88e5-69826870f225',1797648812209,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','workspace.create','01a28c38-08ad-7a9c-aaf6-bba29fe56a5e','01a28c38-08ad-7a9c-aaf6-bba29fe56a5e','gone');
INSERT INTO audit VALUES('01a28c38-08e0-7541-91b6-ef9a5396eb3d',1797648812256,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','workspace.delete','01a28c38-08ad-7a9c-aaf6-bba29fe56a5e','01a28c38-08ad-7a9c-aaf6-bba29fe56a5e','gone');
INSERT INTO audit VALUES('01a28c38-0906-7380-a30f-8c5a7ba7c0e1',1797648812294,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','workspace.create','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0905-7124-88d6-37a6f7d74a6f','crew');
INSERT INTO audit VALUES('01a28c38-090a-707e-85f5-a44473c61495',1797648812298,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','secret.set','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0909-7ea1-9846-382c8326a616','KEY');
INSERT INTO audit VALUES('01a28c38-094f-71c9-b1e6-81304cfd6c56',1797648812367,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','member.invite','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-094f-708e-b7b5-464e38f641af','cy@example.com as admin');
INSERT INTO audit VALUES('01a28c38-0967-7674-bb64-36d2cde55f35',1797648812391,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','member.invite','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0967-74fb-870f-b39a7364f525','bo@example.com as member, deny notes__write');
INSERT INTO audit VALUES('01a28c38-096d-709e-bccf-42429f8d9cb0',1797648812397,'bo@example.com','01a28c38-0967-7434-8dc4-a3cdc5558e8b','sign-in','member.join','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0967-74fb-870f-b39a7364f525','bo@example.com as member, deny notes__write');
INSERT INTO audit VALUES('01a28c38-097d-796b-8d9e-14dc78a343e8',1797648812413,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','token.issue','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-097d-782f-83ed-905d660180a1','Yearly');
INSERT INTO audit VALUES('01a28c38-09a4-76ec-bbe2-e7cf365b8b65',1797648812452,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','token.issue','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09a4-75a2-b474-a81a67222c6c','Reader, allow notes__*, deny *write');
INSERT INTO audit VALUES('01a28c38-09a9-75ed-be9b-093078a4105e',1797648812457,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','token.issue','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09a9-74e6-9ee1-3094e5118f79','Lost');
INSERT INTO audit VALUES('01a28c38-09ac-7eae-a338-93de7d5d6334',1797648812460,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','token.revoke','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09a9-74e6-9ee1-3094e5118f79','Lost');
INSERT INTO audit VALUES('01a28c38-09ae-73ac-b77e-6e397d3383d5',1797648812462,'admin','','admin key','token.issue','01a28c38-07d6-7c37-8420-761dfff645bc','01a28c38-09ae-72ed-98b6-fe27d1d0546d','agent');
INSERT INTO audit VALUES('01a28c38-09b1-7ac7-a7c9-7ee6d0a54f14',1797648812465,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','server.register','','01a28c38-09b1-786e-93e4-a7dd2ad95bd9','@ana/notes');
INSERT INTO audit VALUES('01a28c38-09c1-7982-b95f-d69af8ea5ffb',1797648812481,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','link.add','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09c1-7619-91ea-4b458b1c2746','@ana/notes');
INSERT INTO audit VALUES('01a28c38-09f6-7898-ba10-ad49d1cb2015',1797648812534,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','link.update','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09c1-7619-91ea-4b458b1c2746','@ana/notes');
INSERT INTO audit VALUES('01a28c38-09fa-7f20-aa30-32ab9ccd5877',1797648812538,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','server.register','','01a28c38-09fa-7c89-8e83-a59549939e85','@ana/drive');
INSERT INTO audit VALUES('01a28c38-0a06-7c31-ac6a-3dc68d28c0ff',1797648812550,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','link.add','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a06-7913-8b51-5cde3b710f18','@ana/drive');
INSERT INTO audit VALUES('01a28c38-0a0a-723a-ba38-f0ecf08d82fb',1797648812554,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','link.update','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a06-7913-8b51-5cde3b710f18','@ana/drive');
INSERT INTO audit VALUES('01a28c38-0a0d-7558-a672-5d7c0f274c76',1797648812557,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','function.create','','01a28c38-0a0d-7074-b3ac-b028d5b0e52f','@ana/greet');
INSERT INTO audit VALUES('01a28c38-0a4f-72ca-9f8b-8266ff6906ca',1797648812623,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','function.deploy','','01a28c38-0a0d-7074-b3ac-b028d5b0e52f','@ana/greet');
INSERT INTO audit VALUES('01a28c38-0a55-7ad8-b2cf-84e8b262b1b5',1797648812629,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','function.update','','01a28c38-0a0d-7074-b3ac-b028d5b0e52f','@ana/greet');
INSERT INTO audit VALUES('01a28c38-0a5a-7224-8672-09cc7c46179d',1797648812634,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','link.add','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a59-7e9c-a068-646dc0245244','@ana/greet');
INSERT INTO audit VALUES('01a28c38-0a5d-7921-a369-1c37a8abcb2f',1797648812637,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','skill.create','','01a28c38-0a5d-7252-a9bc-9f16e7197b8e','@ana/welcome');
INSERT INTO audit VALUES('01a28c38-0a66-7728-9df7-35761b29cc0d',1797648812646,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','link.add','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a66-7403-8592-7a930419a73c','@ana/welcome');
INSERT INTO audit VALUES('01a28c38-0a69-7c1b-a9c2-5a6b84a6065e',1797648812649,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','trigger.add','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a66-7403-8592-7a930419a73c','@ana/welcome');
INSERT INTO audit VALUES('01a28c38-0a7a-7d9b-a464-3479843841a7',1797648812666,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','trigger.add','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a66-7403-8592-7a930419a73c','@ana/welcome');
INSERT INTO audit VALUES('01a28c38-0a8c-736b-842e-0dfbf5f433bc',1797648812684,'bo@example.com','01a28c38-0967-7434-8dc4-a3cdc5558e8b','sign-in','secret.set_personal','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a8b-7d29-8c85-e78f20d56f68','KEY');
INSERT INTO audit VALUES('01a28c38-0a9c-757e-8f66-bdb8ae23efdb',1797648812700,'ana@example.com','01a28c38-086e-75a5-bf0c-2392f4663f99','sign-in','connection.add','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a9c-72c8-95fb-1d0f0935135c','drive');
CREATE TABLE monthly_calls (
    payer TEXT NOT NULL,
    month TEXT NOT NULL,
    calls BIGINT NOT NULL,
    PRIMARY KEY (payer, month)
);
INSERT INTO monthly_calls VALUES('01a28c38-086e-75a5-bf0c-2392f4663f99','2026-12',8);
CREATE TABLE call_batches (
    workspace_id TEXT NOT NULL,
    member       TEXT NOT NULL,
    first_at     BIGINT NOT NULL,
    last_at      BIGINT NOT NULL,
    packed       TEXT NOT NULL
);
INSERT INTO call_batches VALUES('01a28c38-0905-7124-88d6-37a6f7d74a6f','ana@example.com',1797648812706,1797648812825,'{"kinds":[["notes__read","notes","","ok"],["greet__run","greet","","ok"],["welcome__run","welcome","","ok"]],"calls":[[0,0,1,412],[1,27,3,21694],[0,28,4,1076],[2,28,5,23279],[1,117,6,512],[0,119,7,2061],[2,119,8,2702]]}');
INSERT INTO call_batches VALUES('01a28c38-0905-7124-88d6-37a6f7d74a6f','bo@example.com',1797648812710,1797648812710,'{"kinds":[["notes__read","notes","","ok"]],"calls":[[0,0,2,383]]}');
CREATE TABLE call_totals (
    id           TEXT PRIMARY KEY,
    workspace_id TEXT NOT NULL,
    span_seconds BIGINT NOT NULL,
    starts_at    BIGINT NOT NULL,
    dimension    TEXT NOT NULL,
    name         TEXT NOT NULL,
    calls        BIGINT NOT NULL,
    errors       BIGINT NOT NULL,
    latencies    TEXT NOT NULL
);
INSERT INTO call_totals VALUES('WMlNUaf9g8Bnt-Nrdf-Efw','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'tool','greet__run',2,0,'115:1 72:1');
INSERT INTO call_totals VALUES('4qapYBru9YIqXrMqlLUqFw','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'server','greet',2,0,'115:1 72:1');
INSERT INTO call_totals VALUES('DJqXFdSfds-MiT_gPDSdHw','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'tool','welcome__run',2,0,'116:1 91:1');
INSERT INTO call_totals VALUES('GdOnaxa8Qqcsj6pNA2ee3w','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'server','welcome',2,0,'91:1 116:1');
INSERT INTO call_totals VALUES('6rngDsV-fcSRh21xSDka3w','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'server','notes',4,0,'68:1 69:1 80:1 88:1');
INSERT INTO call_totals VALUES('AzT6_k0j_beHEF2T7O9YKg','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'member','ana@example.com',7,0,'116:1 91:1 69:1 80:1 88:1 115:1 72:1');
INSERT INTO call_totals VALUES('hYP5o5wLS514YANDR6W4Qw','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'server','welcome',2,0,'116:1 91:1');
INSERT INTO call_totals VALUES('LEQmf95XUMEiErW4-vAWMA','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'member','bo@example.com',1,0,'68:1');
INSERT INTO call_totals VALUES('ucyf7pJrGEu-vJH71yyoCw','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'','',8,0,'88:1 68:1 115:1 72:1 116:1 91:1 69:1 80:1');
INSERT INTO call_totals VALUES('Q5_UzJ4ZDlNCZexvryL9_g','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'tool','notes__read',4,0,'68:1 69:1 80:1 88:1');
INSERT INTO call_totals VALUES('pW40_vLD-oPZ-h4OEgNPSQ','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'server','notes',4,0,'68:1 69:1 80:1 88:1');
INSERT INTO call_totals VALUES('TNkQ3s5GrYjBBC66xH1LwQ','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'','',8,0,'88:1 68:1 115:1 72:1 116:1 91:1 69:1 80:1');
INSERT INTO call_totals VALUES('ixZsvcx0gkGvTdBCgWLzdw','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'tool','notes__read',4,0,'69:1 80:1 88:1 68:1');
INSERT INTO call_totals VALUES('hm6cQe4025omCDFz5uCsKw','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'member','bo@example.com',1,0,'68:1');
INSERT INTO call_totals VALUES('338Q8d3K5kLE7yBxO_Q8jg','01a28c38-0905-7124-88d6-37a6f7d74a6f',3600,1797645600000,'member','ana@example.com',7,0,'116:1 91:1 88:1 69:1 80:1 115:1 72:1');
INSERT INTO call_totals VALUES('L-0pXgFAp1JRt2E11cDkFA','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'tool','welcome__run',2,0,'91:1 116:1');
INSERT INTO call_totals VALUES('4VZT82Pha80J60SWfkSBIQ','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'tool','greet__run',2,0,'115:1 72:1');
INSERT INTO call_totals VALUES('-j0U2NcS7-WpRcJPdRx5Hw','01a28c38-0905-7124-88d6-37a6f7d74a6f',86400,1797638400000,'server','greet',2,0,'115:1 72:1');
CREATE TABLE licenses (
    id            TEXT PRIMARY KEY,
    email         TEXT UNIQUE,
    domain        TEXT UNIQUE,
    seats         BIGINT NOT NULL,
    plan          TEXT NOT NULL,
    expires_at    BIGINT,
    monthly_calls BIGINT,
    workspaces    TEXT,
    note          TEXT NOT NULL,
    suspended     BOOLEAN NOT NULL,
    subject       TEXT NOT NULL,
    created_at    BIGINT NOT NULL,
    updated_at    BIGINT NOT NULL,
    CHECK ((email IS NULL) <> (domain IS NULL))
);
INSERT INTO licenses VALUES('01a28c38-0802-71bb-94c8-c5484018f850','ana@example.com',NULL,0,'pro',NULL,5000,NULL,'Café ''Zoë''',0,'user_8e43ca37701228e74983efdb',1797648812034,1797648812034);
INSERT INTO licenses VALUES('01a28c38-0841-7c2a-8c7d-f60146962277','bo@example.com',NULL,0,'',4102444800000,NULL,'["crew"]','',0,'user_c828d6b93b6a39e9d9632e86',1797648812097,1797648812098);
INSERT INTO licenses VALUES('01a28c38-0845-78f5-b3d7-2e34e53e8955','cy@example.com',NULL,0,'',NULL,NULL,NULL,'',0,'',1797648812101,1797648812101);
INSERT INTO licenses VALUES('01a28c38-0847-7701-9ad4-e3b7d6c3d163','paused@example.com',NULL,0,'',NULL,NULL,NULL,'',1,'',1797648812103,1797648812103);
INSERT INTO licenses VALUES('01a28c38-0848-7eeb-a607-1e789b2f04ef','lapsed@example.com',NULL,0,'',1000000000000,NULL,NULL,'',0,'',1797648812104,1797648812105);
INSERT INTO licenses VALUES('01a28c38-084a-7444-bf98-3bd2778133d8',NULL,'example.org',1,'',NULL,NULL,NULL,'',0,'',1797648812106,1797648812106);
CREATE TABLE seats (
    id         TEXT PRIMARY KEY,
    license_id TEXT NOT NULL REFERENCES licenses (id) ON DELETE CASCADE,
    email      TEXT NOT NULL UNIQUE,
    subject    TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
INSERT INTO seats VALUES('01a28c38-0851-7bbb-8f63-4b57764ac982','01a28c38-084a-7444-bf98-3bd2778133d8','first@example.org','user_7f425b932be58d9b4ed28698',1797648812113);
CREATE TABLE refusals (
    email    TEXT PRIMARY KEY,
    domain   TEXT NOT NULL,
    reason   TEXT NOT NULL,
    resource TEXT NOT NULL,
    times    BIGINT NOT NULL,
    at       BIGINT NOT NULL
);
INSERT INTO refusals VALUES('stranger@example.net','example.net','missing','http://127.0.0.1:29472/mcp',1,1797648812118);
CREATE TABLE key_check (
    id     TEXT PRIMARY KEY,
    sealed TEXT NOT NULL
);
INSERT INTO key_check VALUES('master key','608X66nT146B5NTZ1OOGGr9BZ2Vo90M_dViGTA');
CREATE TABLE rate_shares (
    id           TEXT PRIMARY KEY,
    caller       TEXT NOT NULL,
    permits      BIGINT NOT NULL,
    counts_until BIGINT NOT NULL
);
CREATE TABLE mail (
    recipient TEXT NOT NULL,
    id        TEXT NOT NULL,
    letter    TEXT NOT NULL,
    PRIMARY KEY (recipient, id)
);
CREATE TABLE programs (
    id          TEXT PRIMARY KEY REFERENCES servers (id) ON DELETE CASCADE,
    draft       TEXT NOT NULL,
    live        TEXT NOT NULL,
    version     BIGINT NOT NULL,
    deployed_at BIGINT
);
INSERT INTO programs VALUES('01a28c38-0a0d-7074-b3ac-b028d5b0e52f','{"description":"Greets","code":"export default () => ''A draft''","guarded":true}','{"description":"Greets","code":"export default (args, ctx) => { console.log(''hi''); return `Hello, ${args.name}, with ${ctx.secrets.KEY}` }","guarded":true}',1,1797648812622);
INSERT INTO programs VALUES('01a28c38-0a5d-7252-a9bc-9f16e7197b8e','{"description":"Welcomes","steps":[{"id":"greeting","tool":"greet__run","arguments":{"name":"${input.name}"}},{"id":"note","tool":"notes__read"}],"output":"${steps.greeting.text}!"}','{"description":"Welcomes","steps":[{"id":"greeting","tool":"greet__run","arguments":{"name":"${input.name}"}},{"id":"note","tool":"notes__read"}],"output":"${steps.greeting.text}!"}',1,1797648812637);
CREATE TABLE runs (
    id           TEXT PRIMARY KEY,
    server_id    TEXT NOT NULL,
    workspace_id TEXT NOT NULL,
    actor        TEXT NOT NULL,
    source       TEXT NOT NULL,
    at           BIGINT NOT NULL,
    micros       BIGINT NOT NULL,
    error        TEXT NOT NULL,
    logs         TEXT NOT NULL,
    steps        TEXT NOT NULL
);
INSERT INTO runs VALUES('01a28c38-0abe-7be7-95c2-3c80811da227','01a28c38-0a5d-7252-a9bc-9f16e7197b8e','01a28c38-0905-7124-88d6-37a6f7d74a6f','ana@example.com','call',1797648812734,23268,'','[]','[{"id":"greeting","tool":"greet__run","outcome":"ok","micros":21906},{"id":"note","tool":"notes__read","outcome":"ok","micros":1145}]');
INSERT INTO runs VALUES('01a28c38-0b19-73a4-8f2f-08e37dc1ce17','01a28c38-0a5d-7252-a9bc-9f16e7197b8e','01a28c38-0905-7124-88d6-37a6f7d74a6f','ana@example.com','webhook',1797648812825,2670,'','[]','[{"id":"greeting","tool":"greet__run","outcome":"ok","micros":534},{"id":"note","tool":"notes__read","outcome":"ok","micros":2094}]');
INSERT INTO runs VALUES('01a28c38-0abd-78e4-9b37-b65bba3515ed','01a28c38-0a0d-7074-b3ac-b028d5b0e52f','01a28c38-0905-7124-88d6-37a6f7d74a6f','ana@example.com','call',1797648812733,21636,'','["hi"]','null');
INSERT INTO runs VALUES('01a28c38-0b17-71b0-b86b-e7ade1741cce','01a28c38-0a0d-7074-b3ac-b028d5b0e52f','01a28c38-0905-7124-88d6-37a6f7d74a6f','ana@example.com','webhook',1797648812823,494,'','["hi"]','null');
CREATE TABLE triggers (
    id         TEXT PRIMARY KEY,
    link_id    TEXT NOT NULL REFERENCES links (id) ON DELETE CASCADE,
    set_by     TEXT REFERENCES accounts (id),
    cron       TEXT NOT NULL,
    timezone   TEXT NOT NULL,
    input      TEXT NOT NULL,
    sealed     TEXT NOT NULL,
    next_at    BIGINT,
    created_at BIGINT NOT NULL
);
INSERT INTO triggers VALUES('01a28c38-0a69-7a19-92e4-40222b28efeb','01a28c38-0a66-7403-8592-7a930419a73c','01a28c38-086e-75a5-bf0c-2392f4663f99','0 9 1 1 *','Europe/Berlin','{"name":"all"}','6WORYAbVJvzhwE3w3RW1YxmD4bxJRNxphyq4IA',1798790400000,1797648812649);
INSERT INTO triggers VALUES('01a28c38-0a7a-7bc4-be84-2e1618b9bccf','01a28c38-0a66-7403-8592-7a930419a73c','01a28c38-086e-75a5-bf0c-2392f4663f99','','','{}','Tji-s_iZKOdrIW6UMtiWI1yuONqioQCnYwvTlrkaKS1ZUm6uhzkDmoqWKVmFtiM1B3bdsXjy9VmkP_cdibjhP7U1NF10kXQpTOuS1BdU',NULL,1797648812666);
CREATE TABLE deliveries (
    trigger_id TEXT NOT NULL REFERENCES triggers (id) ON DELETE CASCADE,
    webhook_id TEXT NOT NULL,
    at         BIGINT NOT NULL,
    PRIMARY KEY (trigger_id, webhook_id)
);
INSERT INTO deliveries VALUES('01a28c38-0a7a-7bc4-be84-2e1618b9bccf','msg_first',1797648812819);
CREATE TABLE pins (
    workspace_id TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    server       TEXT NOT NULL,
    link_id      TEXT REFERENCES links (id) ON DELETE CASCADE,
    tools        TEXT NOT NULL,
    PRIMARY KEY (workspace_id, server)
);
INSERT INTO pins VALUES('01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-09c1-7619-91ea-4b458b1c2746','01a28c38-09c1-7619-91ea-4b458b1c2746','{"erase":"{\n  \"inputSchema\": {\n    \"type\": \"object\"\n  }\n}\n","read":"{\n  \"inputSchema\": {\n    \"type\": \"object\"\n  }\n}\n","write":"{\n  \"inputSchema\": {\n    \"type\": \"object\"\n  }\n}\n"}');
CREATE TABLE personal_secrets (
    id           TEXT PRIMARY KEY,
    workspace_id TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    name         TEXT NOT NULL,
    sealed       TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    updated_at   BIGINT NOT NULL,
    member_id    TEXT NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    destinations TEXT NOT NULL,
    UNIQUE (member_id, name)
);
INSERT INTO personal_secrets VALUES('01a28c38-0a8b-7d29-8c85-e78f20d56f68','01a28c38-0905-7124-88d6-37a6f7d74a6f','KEY','GBI0oAM98186ABvu0JF10UNEwYARuT7Qv9vagsdSepEPPgiPJNJtQTYywjZizJsR',1797648812683,1797648812683,'01a28c38-0967-74fb-870f-b39a7364f525','["4785ec30a1b481558fec79cd18d4a1c6","f9991fe67cb9b7d70b69d65324398704"]');
CREATE TABLE grants (
    id           TEXT PRIMARY KEY,
    account_id   TEXT REFERENCES accounts (id),
    workspace_id TEXT REFERENCES workspaces (id) ON DELETE CASCADE,
    server       TEXT NOT NULL,
    link_id      TEXT REFERENCES links (id) ON DELETE CASCADE,
    destination  TEXT NOT NULL,
    guarded      BOOLEAN NOT NULL,
    sealed       TEXT NOT NULL,
    leased_until BIGINT,
    created_at   BIGINT NOT NULL,
    expires_at   BIGINT
);
INSERT INTO grants VALUES('35ad58fda2517b923e0e7ec34ae7724eb7908c75edfec99f4402a60a3ff56311','01a28c38-086e-75a5-bf0c-2392f4663f99',NULL,'',NULL,'',0,'vqMt1xCcGzS0JnWi0Z0WbKv3fe3tUyOJ2uK6qW038tOJKkkKaLhpNUvwGbbAs6eBix-2bd-Qm1zEZ99PBJ1vm3HaF_5W2H_BB0gRiZ4l1Lv94Hjg9aD1UHRw1j-y2u44kyuG9UxlXHNRe_08QRj0kbqutZzCIFT-oIZgkF6YpfvUONEMJAYaVjNGeoO-WxrwBXy-VMO-J37PX5EgV6z0Pvzl39snF7xYSEa8iaIvqvFvN5zYZirB1CdL3l6DDb5jDogRxBmmtekuB7zoxPFxDcvBVuec0pzkpH4OoiahzeCjeB_B7lRNkFxv5lVt7L_Yecc7RcLOTOa-3KilAuWn6otE6Kda7VUbrdYsYm3JPXUNKIyBeulLLrKXm0aLDOsnV5WC8J90Y9dikrNEvwu9kz7fxTyXeHoQ6qRFtJZWnrhf-fjdXljd9mbFSVNLgIDhykVeGwPstYKdWCfyVoQnPfpuYJ9QDIvdzM28GvXMQ9Mwi3uTYlV8iY-4W8g-55p2D2hKR1SiJ7ATiDFn36dbzJ1LfMi_xx9gXSEwqQvLqdmQWBq-jqmJ5LTRiKAXieikXGNUMSoTUc81VtIGrYy1X4aBg7m_raoMXjgH2J2qD__QcCS1qFUAHPETqz8cWApWbeY8QFqnD7sA1nr5q4UmvA3G_OztVN5AQdpkov5zQdMnIL3Zz_R5wju-kQG1Vv7SXq3M7jYvcvLjMNj160ateHvU1alyvlVNfipXqJHXy2PhDOrmwhQWnNGJMRCAnjhDKXpKBX2essztWUtET_B4H6QHYp-n4h0LRzhCoc-WUX8HEqqdnV6PicyJs89fTqHIg2VZSnquyz7_Hgnnkw3piEICOIQAh77YcbuknGSswhPNHbP9PMAq_uNM8bvsG9kLXRH6AD0aQwjBLaJRc_ThT4R9mPen-0zgwnfsy7x0EMVQjUZjAeffYonDGvCbl1pWZnz9_YSS00vyJ5f7j5tn6r08921-zkWelHaqvbN5or0QZVhK8od6TCfzl28uJ7t3811WEAjkVt38dkLp1pnKf6ZquglX6MemtmKxNBGScmjK683JiUuy-KGAsYQyW40GOBUsgP7Oa9H-m035okriYAFyXuMPrkFa4jOmaAvu8PYISs_27HZVrainTfA5peN71V-IHxPCrGShSGE69JPH1UahgzzEJZdVc8juRoXNZ0FSx9omSX6VGPJXACL6cnYdeoua2NPVLsewHmgW1nvVjoIJeL4Y-njQirXjI0TncO-IuM00cLL0iNqhud5OMiusZynzVLFJoZf1KIJ50zVeT20bh_5KKRfCmQBfFSL2dXht2Z8Elvv-hhfrVKCcgGGo7slLGe4KKndKdZ2XUzRbQbN0tYdNTjYzZDM9AvrYbSQI8Yw2bllRDZJAvTQcha-lo6UHfR2R5KYT0730el1XQGa62wsYNW_Hgf-Tf9EWMJFM-NgLxDxWrVUMYVizn-YPe1-aBYaXQcIas5Qg3MyvbXvWeuffrZcAqk_1EcCvvQ9f3xK7bqGIuP2j0ygNgFiwoMPjD4qPDtCYyxiOghx9Yt0tbpRFz_FTh9fj-5uFr0cTcTaoFxT9qnRyVNci2wFqa1AbZXB1fWothQI1j-OCGlriOxcatHAGUtxiALaKDW03P10mhqxa475ygVWoaLyphpJAAQvaZty4S3TdqhesozkOP9_UOZek6ECLhimKjVYJuN61NDhz40r7InrnOeD2ZmKq0uC17LNuHLINVnWSGa3jJ4AIA4C6zPj5RsLqYvNWa1NS5diu9nut-bzUl72w1cp3B1yp',NULL,1797648812692,1798253612692);
INSERT INTO grants VALUES('01a28c38-0a9c-72c8-95fb-1d0f0935135c','01a28c38-086e-75a5-bf0c-2392f4663f99','01a28c38-0905-7124-88d6-37a6f7d74a6f','01a28c38-0a06-7913-8b51-5cde3b710f18','01a28c38-0a06-7913-8b51-5cde3b710f18','4493624f3fba3224aeda5ed4cc9068ee3793200ee42c198893665411197a8ec8',1,'ZKRBvpHOUAk5PFAFhKkzw7j5JDc7yfdF54kI8iMMbMTURih91BkMt0SlgLBVYZvZG52vig7SQ_IxWqjT5aLlseTXm3j_Dnovp2pOQjM4BcjZ8JUd-RphKj_mNWrwJC0Cv9WdWR-uvn5PnvWXfbUKMhorUXvu9GpTPI-wvtYGhAGV0_L96WD2AWnsAB-0edUeyI37xHZWF-DLIVRGY49Vt_VQ7LRtk3uB7ANM6ysUmGK8gWjDegLos38w_-tKaYeBDQKDuwT7WKRTtHDSrkXIwt6qlExCtYZ-TWbx6e3bc9hieLDqMl7ApXNcNnYW1Dk79oXXYKHJ95o5O8wyV6J2ZQ5JaiRDDWTw2qGIa6FuZb4pmcH0jni7YHT8MM4EPLvaSVq_8RuZWMd0Fw6zK_3zrCg0HE4Bh6EVIpk2225wi0wp-lRVLOyBkb3vPglq-dEDRl1W5E6SZwKLB3ojxzuYu7aaKn62dC3tjw5jSCvq6OS1KSbTYHBeBIMfpFPd-oc',NULL,1797648812700,NULL);
INSERT INTO grants VALUES('8fa514f44dec430fb83a8b49e58cee871b3ce50f0db30347a7011af2fc873590',NULL,NULL,'',NULL,'',0,'7H1jeRCo6_Jb35LekGtweEdx3TfLatJ2tqXphexwOkF_Wics2LJSjQbPPtk-kCHgOnHG0TVjmzrScElhe0mybyGXXvZwSGn4d1gScGdAVa6G-MvnJMV_rdIgfoSEFtuEcFNHo3pPalNt0hlyr1iC4YfLxClDID-W1atU78IgWX2Sg5hVJVTSHqXk9EZgASfP487YLEjEkJm7rhr3wluSfmgexixZqoDzQeXiu7CEq7YQnlVU75wRaIcA5BI9JaUespY8hiXJGyk',NULL,1797648812824,1798253612824);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('goose_db_version',8);
CREATE INDEX workspaces_by_owner ON workspaces (owner_id);
CREATE INDEX tokens_by_workspace ON tokens (workspace_id, id);
CREATE INDEX tokens_by_parent ON tokens (parent_id);
CREATE INDEX api_keys_by_holder ON api_keys (holder_id);
CREATE INDEX members_by_account ON members (account_id);
CREATE INDEX links_by_server ON links (server_id);
CREATE INDEX audit_by_workspace ON audit (workspace_id, id);
CREATE INDEX audit_by_actor ON audit (actor_id, id);
CREATE INDEX call_batches_by_time ON call_batches (workspace_id, last_at);
CREATE INDEX call_totals_by_time ON call_totals (workspace_id, span_seconds, starts_at);
CREATE INDEX seats_by_license ON seats (license_id, id);
CREATE INDEX refusals_by_time ON refusals (at);
CREATE INDEX rate_shares_by_caller ON rate_shares (caller);
CREATE INDEX runs_by_server ON runs (server_id, workspace_id, id);
CREATE INDEX triggers_by_link ON triggers (link_id);
CREATE INDEX triggers_by_time ON triggers (next_at);
CREATE INDEX personal_secrets_by_workspace ON personal_secrets (workspace_id);
CREATE INDEX grants_by_account ON grants (account_id, workspace_id);
CREATE INDEX grants_by_link ON grants (link_id);
COMMIT;
