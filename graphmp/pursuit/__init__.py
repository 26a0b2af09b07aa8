"""Graph-MP for any cost: the loop, and its head and tail projections onto a sparsity model."""

from graphmp.pursuit.box import Box, minimize_smooth, user_box
from graphmp.pursuit.loop import Halting, Projections, pursue
from graphmp.pursuit.model import Model, sparsity_model
from graphmp.pursuit.model_inputs import real_number, user_model
from graphmp.pursuit.projections import loose_head, loose_tail, project, strict
from graphmp.pursuit.protocol import CheckedCost, Cost, check_methods
from graphmp.pursuit.trimming import KNAPSACK_WORK, max_prize_span, rooted
