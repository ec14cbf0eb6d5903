"""The PyTorch networks, one file a paper, with the loop that fits them and their export."""

from eegaffect_train.networks.base import Network
from eegaffect_train.networks.fc_tfs_cgru import FcTfsCgru

NETWORKS: dict[str, type[Network]] = {"fc-tfs-cgru": FcTfsCgru}
