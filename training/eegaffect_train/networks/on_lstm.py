"""The LSTM with ordered neurons (Shen et al. 2019), as equations 7 to 15 of Li et al. 2022."""

import torch
from torch import Tensor, nn


class OnLstm(nn.Module):
    """`project` is applied to each input by itself; `forward` then runs over the projections."""

    cumulate: Tensor

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__()
        self.hidden = hidden
        self.project = nn.Linear(inputs, 6 * hidden)
        self.recur = nn.Linear(hidden, 6 * hidden, bias=False)
        # Cumulative sums as a product: from the left for one master gate, the right for the other.
        ones = torch.ones(hidden, hidden)
        self.register_buffer(
            "cumulate", torch.block_diag(ones.triu(), ones.tril()), persistent=False
        )

    def master_gates(self, logits: Tensor) -> list[Tensor]:
        """The master forget gate, which rises to 1, and the master input gate, which falls."""
        shares = logits.reshape(-1, 2, self.hidden).softmax(dim=2).flatten(1)
        return list((shares @ self.cumulate).split(self.hidden, dim=1))

    def forward(self, projected: Tensor) -> Tensor:
        """(batch, steps, 6 · hidden) to the last output, (batch, hidden)."""
        size = self.hidden
        output = cell = torch.zeros_like(projected[:, 0, :size])
        for step in projected.unbind(dim=1):
            plain, candidate, masters = (step + self.recur(output)).split(
                [3 * size, size, 2 * size], 1
            )
            forget, admit, emit = plain.sigmoid().split(size, dim=1)
            keep, write = self.master_gates(masters)
            both = keep * write
            # Where the master gates overlap it is a plain LSTM; elsewhere it only copies.
            cell = (both * forget + keep - both) * cell + (
                both * admit + write - both
            ) * candidate.tanh()
            output = emit * cell.tanh()
        return output
