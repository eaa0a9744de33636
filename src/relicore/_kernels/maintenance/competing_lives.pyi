from relicore._kernels.lifetimes.batch import Problems
from relicore._kernels.lifetimes.survival_table import SurvivalTable

class RandomAge(Problems):
    def __init__(self, table: SurvivalTable, planned: SurvivalTable) -> None: ...
