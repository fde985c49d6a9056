import type { PostedTask } from '#core';
import type { Attributes } from '@opentelemetry/api';

/** With three priorities and five endings, this keeps a pool's counter under the SDK's limit of 2,000 series. */
const MOST_PAIRS = 100;
/** Stands for the runner and the category of every pair beyond that. */
const OTHER = '_other';

/** The tasks that share one set of labels. */
export class Series {
  delayed = 0;
  queued = 0;
  active = 0;

  constructor(readonly attributes: Attributes) {}
}

type ByPriority = Map<string, Series>;

export function attributesOf(pool: string, runner: string, priority: string, category?: string): Attributes {
  const attributes = { 'taskloom.pool': pool, 'taskloom.runner': runner, 'taskloom.priority': priority };
  return category === undefined ? attributes : { ...attributes, 'taskloom.category': category };
}

/** Finds a task's series. There are only so many, even if runners are named after users or requests. */
export class SeriesTable {
  readonly all: Series[] = [];
  private readonly byRunner = new Map<string, Map<string | undefined, ByPriority>>();
  private readonly others: ByPriority = new Map();
  private pairs = 0;

  constructor(private readonly poolName: string) {}

  of(task: PostedTask): Series {
    const { name, traits } = task.runner.settings;
    const category = task.spec.category ?? traits.category;
    const priority = task.spec.priority ?? traits.priority;
    const byPriority = this.byRunner.get(name)?.get(category) ?? this.addPair(name, category);
    let series = byPriority.get(priority);
    if (series === undefined) {
      const isOther = byPriority === this.others;
      series = new Series(attributesOf(this.poolName, isOther ? OTHER : name, priority, isOther ? OTHER : category));
      byPriority.set(priority, series);
      this.all.push(series);
    }
    return series;
  }

  private addPair(runner: string, category: string | undefined): ByPriority {
    if (this.pairs === MOST_PAIRS) return this.others;
    this.pairs++;
    const byPriority: ByPriority = new Map();
    const byCategory = this.byRunner.get(runner) ?? new Map<string | undefined, ByPriority>();
    this.byRunner.set(runner, byCategory.set(category, byPriority));
    return byPriority;
  }
}
