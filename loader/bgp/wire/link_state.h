/* The codes of BGP-LS (RFC 9552 and 9514), for its reader and its writer. */
#pragma once

enum link_state_nlri {
	LS_NLRI_NODE = 1,
	LS_NLRI_LINK = 2,
	LS_NLRI_PREFIX6 = 4,
	LS_NLRI_SID = 6,
};

enum link_state_tlv {
	LS_LOCAL_NODE = 256,
	LS_REMOTE_NODE = 257,
	LS_LINK_IDS = 258,
	LS_REACHABILITY = 265,
	LS_AS = 512,
	LS_IGP_ID = 515,
	LS_BGP_ID = 516,
	LS_SID = 518,
	LS_CAPABILITIES = 1038,
	LS_END_X = 1106,
	LS_LAN_END_X_ISIS = 1107,
	LS_LAN_END_X_OSPF = 1108,
	LS_LOCATOR = 1162,
	LS_BEHAVIOR = 1250,
	LS_STRUCTURE = 1252,
};

/* Tells the instances of one protocol apart. */
#define LS_IDENTIFIER_BYTES 8
