"""From ANEEL's geographic database of a distributor (BDGD) to an OpenDSS model and its protection."""
