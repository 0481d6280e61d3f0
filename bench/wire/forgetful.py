"""`pillar-sim`, except that `serve` remembers nothing for explain. It is that row's baseline."""

from pillarsim.__main__ import main
from pillarsim.service import serve
from pillarsim.service.simulator import Simulator
from pillarsim.service.system import System


def forget(system: System) -> System:
    if system._recent is None:
        raise RuntimeError("it remembers nothing anyway, so there is no cost to find")
    system._recent = None
    return system


if __name__ == "__main__":
    serve.Simulator = lambda *arguments: forget(Simulator(*arguments))
    main()
