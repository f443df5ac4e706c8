"""The one table of baselines. Importing this is free."""

# By name, the module. Those that store numbers come first, and then those that store bytes.
BASELINES = {
    "channel-svd": "channel_svd",
    "decorrelated-svd": "decorrelated_svd",
    "tucker": "tucker",
    "factors": "factors",
    "jpeg": "jpeg",
    "encode": "encode",
}
