// ThreadQuota::spread on its own, while its helpers leave and others join.
#pragma once

namespace simulation {

// Plays one seed.
void check_spreading();

}  // namespace simulation
