# Time R's gmm on one problem, for speed.py. Arguments: the kind of problem and a CSV file.
# Prints the seconds for one call, then the answers.
suppressMessages(library(gmm))

arguments <- commandArgs(trailingOnly = TRUE)
x <- as.matrix(read.csv(arguments[2], header = FALSE))

mean_test <- function() {
  multiplier <- getLamb(x, type = "EL", method = "Wu")$lambda
  2 * sum(log(1 - x %*% multiplier))
}

moments <- function(theta, x) {
  residual <- exp(-0.72 - theta * (x[, 1] + x[, 2]) + 3 * x[, 2]) - 1
  cbind(residual, x[, 2] * residual, (x[, 3] - 1) * residual)
}

asset_pricing <- function() {
  fit <- gel(moments, x, c(1, 5), type = "EL", optfct = "optimize", optlam = "Wu")
  c(coef(fit), 2 * sum(log(1 - fit$gt %*% fit$lambda)))
}

job <- list(mean = mean_test, `asset-pricing` = asset_pricing)[[arguments[1]]]
seconds <- function(count) {
  start <- Sys.time()
  for (k in seq_len(count)) job()
  as.numeric(Sys.time() - start, units = "secs") / count
}

answers <- job()
count <- max(floor(0.02 / min(replicate(3, seconds(1)))), 1)
cat(format(c(min(replicate(15, seconds(count))), answers), digits = 17), "\n")
