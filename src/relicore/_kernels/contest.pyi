from relicore._kernels.problems import Problems
from relicore._kernels.survival import SurvivalTable

class RandomAge(Problems):
    def __init__(self, table: SurvivalTable, planned: SurvivalTable) -> None: ...
