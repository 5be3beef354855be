// A ThreadQuota on its own: spreads whose helpers leave while others join, and its limits.
#pragma once

namespace simulation {

// Plays one seed.
void check_spreading();

}  // namespace simulation
