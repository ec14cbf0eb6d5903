"""The PyTorch networks, one file a paper, with the loop that fits them and their export."""

from eegaffect_train.networks.base import Network
from eegaffect_train.networks.energy_bilstm import EnergyBilstm
from eegaffect_train.networks.fc_tfs_cgru import FcTfsCgru
from eegaffect_train.networks.fstception import Fstception
from eegaffect_train.networks.r2g_st_bilstm import R2gStBilstm

NETWORKS: dict[str, type[Network]] = {
    "fc-tfs-cgru": FcTfsCgru,
    "fstception": Fstception,
    "energy-bilstm": EnergyBilstm,
    "r2g-st-bilstm": R2gStBilstm,
}
