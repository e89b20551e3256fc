from .errors import InputError as InputError
from .parallel import in_threads as in_threads
from .streams import Streams as Streams

__version__: str
