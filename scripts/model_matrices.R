# Figures of R's model.matrix, which tests/formulas/test_against_r.py compares with ours.
#
#   cd tests/formulas/r
#   Rscript ../../../scripts/model_matrices.R table.csv formulas.txt figures.csv
#
# If table.csv does not exist, it is simulated first.

library(splines)

simulate_table <- function(path) {
  set.seed(1)
  rows <- 120
  draw <- function(values) sample(values, rows, replace = TRUE)
  table <- data.frame(
    sex = draw(c("F", "M")),
    site = draw(c("east", "north", "west")),
    adult = draw(c("FALSE", "TRUE")),
    island = "main",
    tsm = draw(0:2),
    litter = draw(1:4),
    age = draw(0:6),
    mass = round(runif(rows, 12, 48), 1),
    rain = round(rnorm(rows), 2),
    probe = round(rnorm(rows), 3)
  )
  write.csv(table, path, row.names = FALSE, quote = FALSE)
}

read_table <- function(path) {
  table <- read.csv(path, stringsAsFactors = TRUE)
  # R refuses a factor of one level, but takes one whose second level does not occur.
  table$island <- factor(table$island, levels = c("main", "unused"))
  table$tsm <- ordered(table$tsm)
  table
}

# Not in R, but defined by what is.
center <- function(x) scale(x, scale = FALSE)

numbers <- function(values) paste(signif(values, 10), collapse = " ")

# `explained` is the squared length of the projection of a random vector, which identifies the
# column space. `sums` are the columns' inner products with it, which identify the columns.
# `new_sums` are those of heavier animals, with what poly, bs and scale learnt from the table.
figures_of <- function(text, table) {
  frame <- model.frame(as.formula(text), table, na.action = na.fail)
  design <- model.matrix(terms(frame), frame)
  stopifnot(nrow(design) == nrow(table), ncol(design) > 0)
  decomposition <- qr(design, tol = 1e-9)
  heavier <- transform(table, mass = mass + 5)
  new_frame <- model.frame(terms(frame), heavier, na.action = na.pass)
  data.frame(
    formula = text,
    columns = ncol(design),
    rank = decomposition$rank,
    explained = numbers(sum(qr.qty(decomposition, table$probe)[seq_len(decomposition$rank)]^2)),
    sums = numbers(table$probe %*% design),
    new_sums = numbers(table$probe %*% model.matrix(terms(frame), new_frame))
  )
}

refused <- function(text) {
  data.frame(formula = text, columns = 0, rank = 0, explained = "", sums = "", new_sums = "")
}

paths <- commandArgs(trailingOnly = TRUE)
if (!file.exists(paths[1])) simulate_table(paths[1])
table <- read_table(paths[1])
options(contrasts = c("contr.treatment", "contr.treatment"), warn = -1)
figures <- lapply(grep("^~", readLines(paths[2]), value = TRUE), function(text) {
  tryCatch(figures_of(text, table), error = function(cause) refused(text))
})
write.csv(do.call(rbind, figures), paths[3], row.names = FALSE)
